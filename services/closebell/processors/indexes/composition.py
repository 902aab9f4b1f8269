"""An index or a portfolio as the other processors see it."""

from functools import cached_property

from closebell.processors.arrays import Floats
from closebell.processors.indexes.state import Holder
from closebell.processors.indexes.valuation import Valuer
from closebell.processors.securities.master import SecurityMaster


class Composition:
    """The members at this moment, for use before anything changes. The arrays run in step."""

    def __init__(
        self, holder: Holder, master: SecurityMaster, valuer: Valuer, benchmark: str | None
    ) -> None:
        self._holder, self._master, self._valuer = holder, master, valuer
        self.index, self.benchmark = holder.name, benchmark
        #: Each member's slot in the security master.
        self.slots = holder.basket.slots
        #: The price level last calculated.
        self.level = holder.levels.price

    @property
    def units(self) -> Floats:
        """The shares held: of an index, shares times inclusion factor times constraint factor."""
        return self._holder.units(self._master)

    @cached_property
    def weights(self) -> Floats:
        """Shares of total assets. They sum to 1, less a portfolio's cash."""
        return self._valuer.shares_of_assets(self._holder)
