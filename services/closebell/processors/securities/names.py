"""Names are dated labels of permanent ids. This remembers the labels that have ended."""

from dataclasses import dataclass, field
from datetime import date


@dataclass(frozen=True, slots=True)
class FormerName:
    slot: int
    #: The first day on which it no longer held. None if it ended before there was a business date.
    until: date | None


@dataclass
class NamesState:
    #: By name, oldest first.
    securities: dict[str, list[FormerName]] = field(default_factory=dict)
    #: By id: the new security that one was converted into, share for share.
    successors: dict[int, int] = field(default_factory=dict)
    #: By former name: a company's present name, and the first day on which it held.
    companies: dict[str, tuple[str, date | None]] = field(default_factory=dict)
    #: By present name: what a company or a group entity that was renamed was first called.
    first_names: dict[str, str] = field(default_factory=dict)
    #: By portfolio, and by a ticker of its files that another security has: the name that it gets.
    aliases: dict[str, dict[str, str]] = field(default_factory=dict)


class Names:
    def __init__(self, state: NamesState) -> None:
        self._state = state
        self.aliases = state.aliases
        ends = (former.until for names in state.securities.values() for former in names)
        #: Every name meant on this day what it means now.
        self.settled_on = max(filter(None, ends), default=date.min)

    def was_used(self, name: str) -> bool:
        return name in self._state.securities

    def holder_on(self, name: str, day: date | None) -> int | None:
        """Return the security that had `name` on `day`, if that label has ended since."""
        if day is not None and day < self.settled_on:
            for former in self._state.securities.get(name, ()):
                if former.until is not None and day < former.until:
                    return former.slot
        return None

    def last_holder(self, name: str) -> int | None:
        names = self._state.securities.get(name)
        return names[-1].slot if names else None

    def successor_of(self, slot: int) -> int:
        while slot in self._state.successors:
            slot = self._state.successors[slot]
        return slot

    def company_on(self, name: str, day: date | None) -> str:
        """Return the present name of the company that was called `name` on `day`."""
        present, since = self._state.companies.get(name, (name, None))
        return present if day is not None and since is not None and day < since else name

    def company_now(self, name: str) -> str:
        """Return the present name of the company that last gave `name` up."""
        return self._state.companies.get(name, (name, None))[0]

    def tie_breakers(self, groups: list[str]) -> list[str]:
        """Return the names by which equal weights rank: the first, so a rename causes no trade."""
        first = self._state.first_names
        return [first.get(group, group) for group in groups] if first else groups

    def end(self, name: str, slot: int, day: date | None) -> None:
        self._state.securities.setdefault(name, []).append(FormerName(slot, day))
        self.settled_on = max(self.settled_on, day or date.min)

    def follow_aliases(self, old: str, new: str) -> None:
        for aliases in self.aliases.values():
            aliases.update({ticker: new for ticker, name in aliases.items() if name == old})

    def succeed(self, old: int, new: int) -> None:
        self._state.successors[old] = new

    def rename_company(self, old: str, new: str, day: date | None) -> None:
        companies = self._state.companies
        for former, (present, since) in companies.items():
            if present == old:
                companies[former] = new, since
        companies[old] = new, day
        self._state.first_names[new] = self._state.first_names.pop(old, old)

    def expire(self, before: date, today: date) -> list[int]:
        """Forget the labels that ended before a day, and return the securities that they named."""
        state, expired = self._state, []
        for name, names in list(state.securities.items()):
            # What ended before the first close counts from the first that this is called at.
            names = [FormerName(former.slot, former.until or today) for former in names]
            kept = [former for former in names if former.until and former.until >= before]
            expired += [former.slot for former in names if former not in kept]
            if kept:
                state.securities[name] = kept
            else:
                del state.securities[name]
        for slot in expired:
            state.successors.pop(slot, None)
        state.companies = {
            name: each for name, each in state.companies.items() if each[1] and each[1] >= before
        }
        return expired
