"""The facts of an XBRL instance or an inline XBRL document."""

import re
from dataclasses import dataclass, field
from datetime import date, timedelta

from closebell.readers.content import Chunks
from closebell.readers.reading import UnreadableError, quoted
from closebell.readers.xbrl.parsing import Element, local_name, wanted_elements

_MOST_ELEMENTS = 1_000_000
_NIL = "{http://www.w3.org/2001/XMLSchema-instance}nil"
_ZERO = re.compile(r"zero|dash|nocontent", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"comma-?decimal|numdotcomma|numspacecomma|numcomma$")
_DIGITS = re.compile(r"[-+]?(\d{1,30}(\.\d{0,30})?|\.\d{1,30})([eE][-+]?\d\d?)?")


@dataclass(frozen=True)
class FactContext:
    #: None for a fact that holds at an instant.
    start: date | None
    end: date
    #: Each axis by its local name, with its member by its prefixed name.
    members: dict[str, str]


@dataclass(frozen=True)
class Fact:
    context: FactContext
    value: float
    #: A currency's code, or "shares".
    unit: str
    line: int


@dataclass
class Document:
    """Holds only the concepts that were asked for, by local name."""

    root: str = ""
    identifier: str | None = None
    facts: dict[str, list[Fact]] = field(default_factory=dict)
    texts: dict[str, list[str]] = field(default_factory=dict)
    #: The line of each figure that cannot be read, and why.
    faults: list[tuple[int, str]] = field(default_factory=list)
    has_contexts: bool = False
    is_ifrs: bool = False

    def text(self, concept: str) -> str | None:
        return next(iter(self.texts.get(concept, ())), None)


def read_document(chunks: Chunks, concepts: frozenset[str]) -> Document:
    document = Document()
    contexts: dict[str, FactContext | None] = {}
    units: dict[str, str] = {}
    figures: list[tuple[str, str, str, float, float, int]] = []

    def is_wanted(element: Element) -> bool:
        document.root = document.root or local_name(element)
        return local_name(element) in ("context", "unit") or _concept(element) in concepts

    for count, element in enumerate(wanted_elements(chunks, is_wanted)):
        if count > _MOST_ELEMENTS:
            raise UnreadableError(f"file: it has over {_MOST_ELEMENTS:,} facts. Give one filing.")
        line = int(element.sourceline or 1)  # type: ignore[call-overload]
        if local_name(element) == "context":
            contexts[element.get("id", "")] = _context(element)
            document.identifier = document.identifier or _child_text(element, "identifier")
        elif local_name(element) == "unit":
            measures = [_text(measure).rpartition(":")[2] for measure in element.iter("{*}measure")]
            units[element.get("id", "")] = "/".join(measures)
        elif element.get(_NIL) in ("true", "1"):
            continue
        elif (unit := element.get("unitRef")) is None:
            if text := _text(element):
                document.texts.setdefault(_concept(element), []).append(text)
        elif (value := _value(element)) is None:
            error = f"{_concept(element)}: {quoted(_text(element))} is not a number. Correct it."
            document.faults.append((line, error))
        else:
            context = element.get("contextRef", "")
            document.is_ifrs |= "ifrs" in element.get("name", element.tag)
            figures.append((_concept(element), context, unit, _decimals(element), value, line))

    document.has_contexts = bool(contexts)
    # A figure may be given twice, once rounded. The most exact comes first.
    for concept, reference, unit, _, value, line in sorted(figures, key=lambda one: -one[3]):
        if found := contexts.get(reference):
            fact = Fact(found, value, units.get(unit, unit), line)
            document.facts.setdefault(concept, []).append(fact)
        else:
            document.faults.append((line, f"{concept}: its context has no period. Correct it."))
    return document


def _concept(element: Element) -> str:
    if element.get("contextRef") is None:
        return ""
    return element.get("name", "").rpartition(":")[2] or local_name(element)


def _text(element: Element) -> str:
    return " ".join("".join(map(str, element.itertext())).split())


def _child_text(element: Element, name: str) -> str | None:
    return next((_text(child) for child in element.iter(f"{{*}}{name}")), None)


def _context(element: Element) -> FactContext | None:
    start = _child_text(element, "startDate")
    end = _child_text(element, "endDate") or _child_text(element, "instant") or ""
    members = {
        member.get("dimension", "").rpartition(":")[2]: _text(member)
        for member in element.iter("{*}explicitMember", "{*}typedMember")
    }
    try:
        # A period that ends at midnight ends on the day before.
        last = date.fromisoformat(end[:10]) - timedelta("T00:00:00" in end)
        return FactContext(date.fromisoformat(start[:10]) if start else None, last, members)
    except (ValueError, OverflowError):
        return None


def _decimals(element: Element) -> float:
    decimals = element.get("decimals", "INF")
    return int(decimals) if re.fullmatch(r"-?\d\d?", decimals) else 99


def _value(element: Element) -> float | None:
    """Return a fact's figure. Inline, it is shown in a format, to a scale and without its sign."""
    text, style = _text(element), element.get("format", "")
    if _ZERO.search(style) or ("numwords" in style and text.lower() in ("no", "none", "nil")):
        return 0.0
    if _DECIMAL_COMMA.search(style):
        text = re.sub(r"[. ']", "", text).replace(",", ".")
    elif style:
        text = re.sub(r"[, ']", "", text)
    scale = element.get("scale", "0")
    if not _DIGITS.fullmatch(text) or not re.fullmatch(r"-?\d\d?", scale):
        return None
    value = float(text) if "e" in text.lower() else float(f"{text}e{scale}")
    return -value if element.get("sign") == "-" else value
