"""Which companies belong to which group entity (10/40 3.1)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from closebell.methodology.calendar import month_end


@dataclass
class Groups:
    #: What each company belongs to: a group entity, or a company that may itself belong to one.
    controllers: dict[str, str] = field(default_factory=dict)
    #: By company: a move that waits, and the month end that it waits for. With none, any close.
    deferred: dict[str, tuple[str, date | None]] = field(default_factory=dict)

    def top_of(self, company: str) -> str:
        """Return the end of the company's chain of control; of a circle, its first name."""
        if company not in self.controllers:
            return company
        chain = {company: 0}
        while (company := self.controllers.get(company, company)) not in chain:
            chain[company] = len(chain)
        return min(list(chain)[chain[company] :])

    def under(self, company: str) -> list[str]:
        return [name for name, head in self.controllers.items() if head == company != name]

    def move(self, company: str, group: str) -> bool:
        """Put a company in a group, and tell whether that is a change."""
        if self.controllers.get(company, company) == group:
            return False
        self.controllers[company] = group
        self.deferred.pop(company, None)
        return True

    def defer(self, moves: Mapping[str, str], day: date | None) -> None:
        for company, group in moves.items():
            self.deferred[company] = group, day and month_end(day.year, day.month)

    def due(self, next_day: date) -> dict[str, str]:
        """Take out the moves whose month ends before `next_day`."""
        due = [name for name, (_, end) in self.deferred.items() if end is None or end < next_day]
        return {company: self.deferred.pop(company)[0] for company in due}
