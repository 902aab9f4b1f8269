// What a restatement did to an index's levels, in a sentence.

import { change, counted, number } from "../words.js";
import { joined } from "./layout.js";

export function levelsInWords(levels) {
  if (!levels.length) return "No level changed.";
  const { date, level, published_level: before } = levels.at(-1);
  const move =
    level &&
    before &&
    `from ${number(before, 2)} to ${number(level, 2)} (${change(level / before - 1)})`;
  const last = level == null ? "is withdrawn" : move ? `goes ${move}` : `is ${number(level, 2)}`;
  return joined([`${counted(levels.length, "close")} changed`, `${date} ${last}`]);
}
