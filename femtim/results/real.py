"""What a real mixture is likely to measure, beside what its cell gives, in words."""

import math
from collections.abc import Iterator

from femtim.display import rounded
from femtim.results.quantities import Quantity, quantity
from femtim.results.rows import Row
from femtim.spec.columns import CONDUCTIVITY, MODEL_CONDUCTIVITY, REAL_RANGE, VISCOSITY, VISCOSITY_RANGE


def range_text(low: float, high: float, shown: Quantity) -> str:
    """A range without its unit, with no more decimals than tell its ends apart.

    >>> range_text(1.563, 3.004, quantity("k_tim_W_mK", 3)), range_text(0.2083, 0.2121, quantity("k_tim_W_mK", 1))
    ('1.6 to 3.0', '0.208 to 0.212')
    """
    ends = shown.shown([low, high])
    decimals = max((1 if high > 1.25 * low else 2) - math.floor(math.log10(ends[0])), 0)
    return " to ".join(f"{end:.{decimals}f}" for end in ends)


def real_conductivity(row: Row, units: str) -> Iterator[str]:
    """The sentence on a powder's real range; none for any other row."""
    low, high = (row.get(column.name) for column in REAL_RANGE)
    if low is None or high is None or low == high:
        return
    shown = quantity(CONDUCTIVITY.name, high, units)
    if row.get(MODEL_CONDUCTIVITY.name, row[CONDUCTIVITY.name]) != row[CONDUCTIVITY.name]:
        yield (
            f"By the lab's batches, a new one measures {range_text(low, high, shown)} {shown.unit} four times in "
            f"five; the model alone gives {shown.number(row[MODEL_CONDUCTIVITY.name])}."
        )
        return
    yield (
        f"A real mixture is likely to measure {range_text(low, high, shown)} {shown.unit}, as four published ones "
        f"in five do; the cell's {shown.estimate(row, CONDUCTIVITY.name)} is for ideal particles."
    )


def real_viscosity(row: Row) -> Iterator[str]:
    """The sentence on the doubt of a row's viscosity, if it has one."""
    low, high = (row.get(column.name) for column in VISCOSITY_RANGE)
    if low is not None:
        extent = (
            f"{rounded(low, 2)} to {rounded(high, 2)} Pa s"
            if high
            else f"over {rounded(low, 2)} Pa s, or no flow"
        )
        yield f"A new batch's viscosity is likely to measure {extent}."
    elif VISCOSITY.name in row:
        yield (
            "The viscosity is that of smooth, well-wetted particles, and real pastes have measured 20 times more "
            "or beyond. Each grade's packing_fraction or tap_density corrects it, and so do batches in [lab]."
        )
