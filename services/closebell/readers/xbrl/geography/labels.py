"""What a filing calls the members of its axes."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from babel import Locale

from closebell.methodology.countries import country_code
from closebell.methodology.exposure.areas import area_of
from closebell.methodology.exposure.labels.grammar import names_a_place, newest_developed
from closebell.methodology.exposure.labels.places import NoPlace, Place
from closebell.methodology.exposure.meanings import Filed, Setting, meaning_of
from closebell.readers.content import Content
from closebell.readers.formats import text_of
from closebell.readers.reading import FileReading, UnreadableError
from closebell.readers.xbrl.parsing import local_name, wanted_elements

LONGEST_LABEL = 180
_XLINK = "{http://www.w3.org/1999/xlink}"
_ROLES = ("terseLabel", "label")
_SUFFIX = re.compile(r"\s*\[(member|domain)\]$", re.IGNORECASE)
_WORD_STARTS = re.compile(r"(?<=[a-z])(?=[A-Z0-9])|(?<=[A-Z])(?=[A-Z][a-z])")
_VAGUE = frozenset({"other", "others", "all other", "total"})


class Labels:
    """Names members from the filing's label linkbase, or else from their own names."""

    def __init__(
        self, linkbases: Mapping[str, Content], home: str | None, reading: FileReading
    ) -> None:
        self.setting = Setting(home, newest_developed(), {})
        self.home = area_of([home] if home else [])
        self._labels: dict[str, list[str]] = {}
        for name, linkbase in linkbases.items():
            try:
                self._labels = _read_linkbase(linkbase, reading) | self._labels
            except (UnreadableError, OSError) as error:
                reading.note(f"the labels in {name} are not used. {error}")

    def of(self, member: str) -> str:
        """Return the first of a member's names that is a known place, or else its first."""
        prefix, _, name = member.rpartition(":")
        if prefix == "stpr":  # Spelled out, "stpr:CA" would be Canada.
            return member
        if code := country_of(member):
            return str(Locale("en").territories.get(code, code))
        spelled = _spelled(name)
        filed = self._labels.get(f"{prefix}_{name}", [])
        names = sorted([*filed, spelled], key=lambda label: label.lower() in _VAGUE)
        return next(filter(names_a_place, names), names[0])

    def line(self, figure: tuple[str, float]) -> Filed:
        """Return the segment for a member and its revenue."""
        member, revenue = figure
        name, code = self.of(member)[:LONGEST_LABEL], country_of(member)
        return Filed(name, revenue, [code] if code and country_code(name) != code else None)

    def meaning_of(self, member: str) -> Place | NoPlace:
        """Return a member's place. "Domestic" is one, though the company's home be unknown."""
        setting = replace(self.setting, home=self.setting.home or "US")
        return meaning_of(self.line((member, 0.0)), setting)

    def business(self, part: Iterable[tuple[str, str]], concept: str) -> str:
        """Name a part of the business by its members, or else by its kind of revenue."""
        names = [self.of(member) for _, member in part] or [_spelled(concept)]
        return ", ".join(names)[:LONGEST_LABEL]


def _spelled(name: str) -> str:
    return _WORD_STARTS.sub(" ", re.sub(r"(Segment)?Member$", "", name)) or name


def country_of(member: str) -> str | None:
    """Return the country of a member of the SEC's country taxonomy."""
    prefix, _, name = member.rpartition(":")
    return country_code(name) if prefix == "country" else None


def _read_linkbase(content: Content, reading: FileReading) -> dict[str, list[str]]:
    """Return the English labels of each element, by the element's id."""
    ids: dict[str, str] = {}
    texts: dict[str, list[tuple[int, str]]] = {}
    arcs = []
    kinds = ("loc", "label", "labelArc")
    for element in wanted_elements(text_of(content, reading), lambda one: local_name(one) in kinds):
        key, role = element.get(f"{_XLINK}label", ""), element.get(f"{_XLINK}role", "label")
        language = element.get("{http://www.w3.org/XML/1998/namespace}lang", "en")
        text = _SUFFIX.sub("", " ".join((element.text or "").split()))
        if local_name(element) == "loc":
            ids[key] = element.get(f"{_XLINK}href", "").rpartition("#")[2]
        elif local_name(element) == "labelArc":
            arcs.append((element.get(f"{_XLINK}from", ""), element.get(f"{_XLINK}to", "")))
        elif (role := role.rpartition("/")[2]) in _ROLES and language.startswith("en") and text:
            texts.setdefault(key, []).append((_ROLES.index(role), text))
    found: dict[str, list[tuple[int, str]]] = {}
    for source, target in arcs:
        found.setdefault(ids.get(source, ""), []).extend(texts.get(target, ())[: len(_ROLES)])
    return {name: [text for _, text in sorted(labels)] for name, labels in found.items()}
