"""Long maps of figures by name, written as JSON with no dict in between.

A large close has millions of weights. Making a dict of them takes longer than writing it out.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import orjson

from closebell.processors.arrays import Floats


class Names:
    """The keys of a map, which many closes share."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._slices: dict[tuple[int, int], Names] = {}

    def as_dict(self, figures: Floats) -> dict[str, float]:
        return dict(zip(self.names, figures.tolist(), strict=True))

    def as_json(self, figures: Floats) -> bytes:
        """Return the very bytes that orjson makes of `as_dict`."""
        written = orjson.dumps(np.ascontiguousarray(figures), option=orjson.OPT_SERIALIZE_NUMPY)
        return self._template % tuple(written[1:-1].split(b",")) if self.names else b"{}"

    def between(self, start: int, stop: int) -> "Names":
        if (start, stop) not in self._slices:
            self._slices[start, stop] = Names(self.names[start:stop])
        return self._slices[start, stop]

    @cached_property
    def _template(self) -> bytes:
        # JSON has no raw line break, so one can stand between the keys.
        keys = b"\n".join(map(orjson.dumps, self.names)).replace(b"%", b"%%")
        return b"{%b:%%b}" % keys.replace(b"\n", b":%b,")


class FigureMap:
    """Stands for `names.as_dict(figures)` in an output that goes straight to an `Encoder`."""

    __slots__ = ("_figures", "_names")

    def __init__(self, names: Names, figures: Floats) -> None:
        self._names, self._figures = names, figures

    def __len__(self) -> int:
        return len(self._figures)

    def between(self, start: int, stop: int) -> "FigureMap":
        return FigureMap(self._names.between(start, stop), self._figures[start:stop])

    def fragment(self) -> orjson.Fragment:
        """Give this to orjson as its `default`."""
        return orjson.Fragment(self._names.as_json(self._figures))


def write_json(value: object) -> bytes:
    return orjson.dumps(value, FigureMap.fragment)
