"""The market's figures as they stood on a cutoff date."""

from dataclasses import dataclass, field

from closebell.methodology.events.listings import Quote
from closebell.processors.arrays import Floats, Integers, no_floats, with_room

NO_ROOM_GIVEN = -1.0


@dataclass
class CutoffFigures:
    """One row a slot. A security whose shares outstanding were not known yet has none."""

    #: In the security's currency, and 0 if it had none.
    price: Floats = field(default_factory=no_floats)
    #: The US dollars in one unit of that currency, and 0 with no rate.
    rate: Floats = field(default_factory=no_floats)
    shares: Floats = field(default_factory=no_floats)
    inclusion_factor: Floats = field(default_factory=no_floats)
    foreign_room: Floats = field(default_factory=no_floats)

    def make_room(self, slots: int) -> None:
        if slots > len(self.price):
            for name, column in vars(self).items():
                setattr(self, name, with_room(column, slots))

    def record(self, slot: int, quote: Quote, rate: float) -> None:
        listing = quote.listing
        room = listing.terms.foreign_room
        self.make_room(slot + 1)
        self.price[slot] = quote.price or 0.0
        self.rate[slot] = rate
        self.shares[slot] = 0.0 if listing.is_from_holdings else listing.shares
        self.inclusion_factor[slot] = listing.inclusion_factor
        self.foreign_room[slot] = NO_ROOM_GIVEN if room is None else room

    def overwrite(self, slots: Integers, source: "CutoffFigures") -> None:
        self.make_room(len(source.price))
        for name, column in vars(self).items():
            column[slots] = getattr(source, name)[slots]

    def copy(self) -> "CutoffFigures":
        return CutoffFigures(**{name: column.copy() for name, column in vars(self).items()})

    def float_values(self) -> Floats:
        """Return the free-float values, each in its security's currency."""
        return self.price * self.shares * self.inclusion_factor
