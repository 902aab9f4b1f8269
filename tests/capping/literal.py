"""The pivot search exactly as the method describes it: every candidate, one weight at a time.

It is the oracle for the fast search, and the baseline that benchmarks time it against.
"""

import math

TOLERANCE = 1e-9
TEN_FORTY = (0.09, 0.045, 0.36)


def allocations(weights, cap, high, low, targets=TEN_FORTY):
    """Return the weights after fixing, after allocating, and at the end; None if abandoned.

    `weights` are in rank order. Pivots count from 1, and 0 is none.
    """
    single, threshold, combined = targets
    fixed, high_caps, low_caps = list(weights), [], []
    for position, weight in enumerate(weights):
        if position < cap:
            fixed[position] = single
        elif high and high - 1 <= position < low:
            fixed[position] = threshold
        elif position < high - 1 if high else weight > threshold + TOLERANCE:
            high_caps.append(position)
        else:
            low_caps.append(position)

    def spread(before, amount, positions):
        after = list(before)
        total = sum(before[position] for position in positions)
        for position in positions:
            after[position] *= 1 + amount / total
        return after

    def fits(result):
        return all(
            threshold + TOLERANCE < result[position] < single - TOLERANCE for position in high_caps
        ) and all(1e-15 < result[position] < threshold - TOLERANCE for position in low_caps)

    fixing_weight = 1 - sum(fixed)
    if not high_caps and not low_caps and abs(fixing_weight) > TOLERANCE:
        return None
    final = allocated = spread(fixed, fixing_weight, high_caps + low_caps)
    if not fits(allocated):
        return None
    overweight = _area(allocated, threshold) - combined
    if overweight > TOLERANCE:
        if not high_caps or not low_caps:
            return None
        final = spread(spread(allocated, -overweight, high_caps), overweight, low_caps)
    in_order = all(final[at] >= final[at + 1] - TOLERANCE for at in range(len(final) - 1))
    return (fixed, allocated, final) if fits(final) and in_order else None


def literal_search(weights, targets=TEN_FORTY, last_high=None):
    """Return the best weights and their pivots. `weights` are in rank order and sum to 1.

    `last_high` is the furthest position to try for the high pivot; the last by default.
    """
    single, threshold, combined = targets
    if weights[0] <= single + TOLERANCE and _area(weights, threshold) <= combined + TOLERANCE:
        return list(weights), (0, 0, 0)
    best = best_quality = None
    for pivots in _every_pivot(len(weights), targets, last_high or len(weights)):
        if steps := allocations(weights, *pivots, targets):
            quality = _quality(weights, steps[-1])
            if best is None or _is_better(quality, best_quality):
                best, best_quality = (steps[-1], pivots), quality
    return best


def _every_pivot(count, targets, last_high):
    single, threshold, combined = targets
    for cap in range(int(combined / single + TOLERANCE) + 1):
        yield cap, 0, 0
        for high in range(cap + 1, last_high + 1):
            for low in range(high, count + 1):
                if (low - high + 1) * threshold > 1 - cap * single + TOLERANCE:
                    break
                yield cap, high, low


def _area(weights, threshold):
    return sum(weight for weight in weights if weight > threshold + TOLERANCE)


def _quality(before, after):
    pairs = list(zip(before, after, strict=True))
    return (
        sum(abs(new - old) for old, new in pairs),
        max(new / old - 1 for old, new in pairs),
        math.sqrt(sum((new - old) ** 2 for old, new in pairs)),
    )


def _is_better(quality, best):
    for figure, best_figure in zip(quality, best, strict=True):
        if abs(figure - best_figure) > TOLERANCE:
            return figure < best_figure
    return False
