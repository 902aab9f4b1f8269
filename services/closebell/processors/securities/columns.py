"""The figures that are held for every security, as arrays."""

from dataclasses import dataclass, field

from closebell.processors.arrays import Flags, Floats, Integers, no_flags, no_floats, no_integers


@dataclass
class SecurityColumns:
    """One row a slot. Days are ordinals, and 0 means before the first close."""

    priced: Flags = field(default_factory=no_flags)
    price: Floats = field(default_factory=no_floats)
    price_day: Integers = field(default_factory=no_integers)
    #: The price at the last close, adjusted for events since; 0 with none. Its sign is turned if
    #: something explains any move that day.
    reference_price: Floats = field(default_factory=no_floats)
    #: The latest ex-date that adjusted the held price.
    adjusted_day: Integers = field(default_factory=no_integers)
    #: Shares times the inclusion factor.
    float_shares: Floats = field(default_factory=no_floats)
    #: The position of the security's currency in `SecurityMasterState.currencies`.
    currency: Integers = field(default_factory=no_integers)
    #: The date of the last count of shares outstanding or, if it had none, the day that it came.
    count_day: Integers = field(default_factory=no_integers)
    is_count_dated: Flags = field(default_factory=no_flags)
