"""Balance-sheet items and leverage (Fundamental Data 5)."""

from dataclasses import dataclass

from closebell.methodology.fundamentals.blanks import quotient, total


@dataclass(frozen=True, slots=True)
class BalanceSheet:
    """The items beside book value. Any may be blank."""

    fixed_assets: float | None = None
    investments: float | None = None
    other_assets: float | None = None
    current_assets: float | None = None
    total_assets: float | None = None
    preferred_equity: float | None = None
    other_liabilities: float | None = None
    long_term_debt: float | None = None
    current_liabilities: float | None = None

    def assets(self) -> float | None:
        return self.total_assets or total(
            self.fixed_assets, self.investments, self.other_assets, self.current_assets
        )

    def liabilities(self, book_value: float | None) -> float | None:
        """Return the other side of the sheet, which includes equity."""
        return total(
            book_value, self.other_liabilities, self.prior_claims(), self.current_liabilities
        )

    def prior_claims(self) -> float | None:
        """Return the long-term capital that ranks before common equity."""
        return total(self.preferred_equity or 0.0, self.long_term_debt)

    def debt(self) -> float | None:
        return total(self.long_term_debt, self.current_liabilities)


def leverage(equity: float | None, prior_claims: float | None) -> float | None:
    """Return market or book leverage, by whether `equity` is at market or at book value."""
    if equity is None or equity <= 0:
        return None
    return quotient(total(equity, prior_claims), equity)
