"""Every company's brief, names and shares, kept in memory until an exposure changes."""

import asyncio
import unicodedata
from collections import defaultdict
from collections.abc import Awaitable, Callable, Mapping
from functools import cached_property, partial
from typing import NamedTuple, TypeVar, cast

import numpy as np
import orjson

from closebell.messages.catalog import Record
from closebell.processors.arrays import Floats
from closebell.streaming.cache.layout import unpack
from closebell.streaming.live.board import BoardKeys
from closebell.web.view import View

_Built = TypeVar("_Built")


def folded(text: str) -> str:
    """Return text without its letter case and accents, so that "nestle" finds "Nestlé"."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


class Companies:
    def __init__(self, stored: Mapping[bytes, bytes], engine_names: bytes | None) -> None:
        """`engine_names` are the follower's, for the exposures that came with none."""
        spare: dict[str, Record] = unpack(engine_names) if engine_names else {}
        briefs = [
            brief if brief["name"] else brief | spare.get(brief["company"], {})
            for brief in map(orjson.loads, stored.values())
        ]
        #: In alphabetical order of identifier.
        self.briefs = sorted(briefs, key=lambda each: (each["company"].casefold(), each["company"]))
        self.names = {each["company"]: each["name"] for each in self.briefs if each["name"]}
        self.security_names: dict[str, str] = {}
        #: The company of each named security that is not its own.
        self.issuers: dict[str, str] = {}
        for brief in self.briefs:
            company, securities = brief["company"], brief.pop("security_names") or {}
            self.security_names |= securities
            self.issuers |= {security: company for security in securities if security != company}

    def name_of_group(self, group: str | None) -> str | None:
        return self.names.get(group or "") or self.security_names.get(group or "")

    def matching(self, search: str) -> list[Record]:
        """Return those whose identifier starts with `search`, and then any that has it anywhere."""
        if not (wanted := folded(" ".join(search.split()))):
            return self.briefs
        found = [each for each in self.briefs if wanted in self._texts[each["company"]]]
        return sorted(found, key=lambda each: not self._texts[each["company"]].startswith(wanted))

    @cached_property
    def _texts(self) -> dict[str, str]:
        words = {each["company"]: [each["company"], each["name"] or ""] for each in self.briefs}
        for security, name in self.security_names.items():
            words[self.issuers.get(security, security)] += security, name
        return {company: folded("\n".join(each)) for company, each in words.items()}


class Shares:
    """A row for each company, and a column for each place that any of them has revenue from."""

    def __init__(self, stored: Mapping[bytes, bytes]) -> None:
        self._rows = {company.decode(): row for row, company in enumerate(stored)}
        countries, regions, scores = (_columns(len(stored)) for _ in range(3))
        for row, exposure in enumerate(map(unpack, stored.values())):
            for columns, field in (
                (countries, "countries"),
                (regions, "regions"),
                (scores, "estimation_scores"),
            ):
                for place, share in exposure[field].items():
                    columns[place][row] = share
        self.countries, self.regions = sorted(countries), sorted(regions)
        self._shares, self._scores = {**countries, **regions}, dict(scores)

    def share(self, company: str, place: str) -> float | None:
        """Return None for a company that came after these were read."""
        row = self._rows.get(company)
        return None if row is None else self._shares[place].item(row)

    def score(self, company: str, place: str) -> float | None:
        if place == "OTHER" or (row := self._rows.get(company)) is None:
            return None
        return self._scores[place].item(row) if place in self._scores else 0.0


def _columns(rows: int) -> dict[str, Floats]:
    return defaultdict(partial(np.zeros, rows))


class _Kept(NamedTuple):
    revision: tuple[object, ...]
    built: Awaitable[object]


class Directory:
    def __init__(self, view: View, topic_prefix: str) -> None:
        self._view, self._names_key = view, BoardKeys(topic_prefix).names
        self._kept: dict[str, _Kept] = {}

    async def companies(self) -> Companies:
        return await self._current(self._view.keys.company_briefs, Companies, self._names_key)

    async def shares(self) -> Shares:
        return await self._current(self._view.keys.company_shares, Shares)

    async def _current(self, key: str, build: Callable[..., _Built], *others: str) -> _Built:
        """Build from the hash at `key`, and from the strings at `others`, which seldom change."""
        standing, sizes = await self._view.read_with_standing(*(("STRLEN", one) for one in others))
        kept = self._kept.get(key)
        if kept is None or kept.revision != (standing.exposures_revision, *sizes):
            reads = ("HGETALL", key), *(("GET", one) for one in others)
            standing, stored = await self._view.read_with_standing(*reads)
            building = asyncio.ensure_future(asyncio.to_thread(build, *stored))
            kept = self._kept[key] = _Kept((standing.exposures_revision, *sizes), building)
        return cast("_Built", await asyncio.shield(kept.built))
