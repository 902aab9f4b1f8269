"""Arithmetic in which a figure that cannot be computed is None, never NaN or infinity."""

# No real figure comes near this, and sums and products of figures below it stay finite.
ABSURD = 1e60


def sound(value: float | None) -> float | None:
    return value if value is not None and abs(value) < ABSURD else None


def quotient(numerator: float | None, denominator: float | None) -> float | None:
    return None if numerator is None or not denominator else sound(numerator / denominator)


def product(one: float | None, other: float | None) -> float | None:
    return None if one is None or other is None else sound(one * other)


def total(*parts: float | None) -> float | None:
    """Add figures that must all be there."""
    known = [part for part in parts if part is not None]
    return sound(sum(known)) if len(known) == len(parts) else None
