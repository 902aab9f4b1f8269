"""Which companies belong to which group entity (10/40 3.1)."""

from dataclasses import dataclass, field
from datetime import date

from closebell.methodology.calendar import month_end


@dataclass
class GroupsState:
    #: What each company belongs to: a group entity, or a company that may itself belong to one.
    controllers: dict[str, str] = field(default_factory=dict)
    #: By company: a move that waits, and the month end that it waits for. With none, any close.
    deferred: dict[str, tuple[str, date | None]] = field(default_factory=dict)


class Groups:
    def __init__(self, state: GroupsState) -> None:
        self._controllers = state.controllers
        self._deferred = state.deferred
        self._index_subsidiaries()

    def top_of(self, company: str) -> str:
        """Return the end of the company's chain of control; of a circle, its first name."""
        if company not in self._controllers:
            return company
        chain = {company: 0}
        while (company := self._controllers.get(company, company)) not in chain:
            chain[company] = len(chain)
        return min(list(chain)[chain[company] :])

    def controllers_of(self, company: str) -> list[str]:
        """Return the company, and each company or group entity above it."""
        chain = [company]
        while (company := self._controllers.get(company, company)) not in chain:
            chain.append(company)
        return chain

    def subsidiaries_of(self, company: str) -> list[str]:
        return sorted(self._subsidiaries.get(company, set()) - {company})

    def family_of(self, company: str) -> list[str]:
        """Return the company and all that it controls, at any remove."""
        family = [company]
        for member in family:
            family += [name for name in self.subsidiaries_of(member) if name != company]
        return family

    def move(self, company: str, group: str) -> bool:
        """Put a company in a group, and tell whether that is a change."""
        old = self._controllers.get(company, company)
        if old == group:
            return False
        self._subsidiaries.get(old, set()).discard(company)
        self._subsidiaries.setdefault(group, set()).add(company)
        self._controllers[company] = group
        self._deferred.pop(company, None)
        return True

    def defer(self, company: str, group: str, day: date | None) -> None:
        self._deferred[company] = group, day and month_end(day.year, day.month)

    def rename(self, old: str, new: str) -> None:
        def named(name: str) -> str:
            return new if name == old else name

        controllers = {named(each): named(group) for each, group in self._controllers.items()}
        deferred = {named(each): (named(to), end) for each, (to, end) in self._deferred.items()}
        self._controllers.clear()
        self._controllers |= controllers
        self._deferred.clear()
        self._deferred |= deferred
        self._index_subsidiaries()

    def due(self, next_day: date) -> dict[str, str]:
        """Take out the moves whose month ends before `next_day`."""
        due = [name for name, (_, end) in self._deferred.items() if end is None or end < next_day]
        return {company: self._deferred.pop(company)[0] for company in due}

    def _index_subsidiaries(self) -> None:
        self._subsidiaries: dict[str, set[str]] = {}
        for company, group in self._controllers.items():
            self._subsidiaries.setdefault(group, set()).add(company)
