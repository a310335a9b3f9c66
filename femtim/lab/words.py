"""How well a lab's batches predict each other, in sentences."""

import math
from collections.abc import Iterator
from statistics import median

from femtim.joints.hardness import shore_00
from femtim.lab.checks import Check
from femtim.results.quantities import quantity
from femtim.spec.columns import CONDUCTIVITY, HARDNESS, MODULUS, PASTE_VISCOSITY
from femtim.text import listed

COLUMNS = {
    "conductivity": CONDUCTIVITY,
    "viscosity": PASTE_VISCOSITY,
    "modulus": MODULUS,
    "hardness": HARDNESS,
}


def as_measured(result: str, value: float) -> float:
    """A check's value in the terms of the result's column."""
    return shore_00(value) if result == "hardness" else value


def check_sentences(by_result: dict[str, list[Check]], units: str) -> Iterator[str]:
    """How far the batches miss each other, and which of them disagree. There are none before the second batch."""
    misses = [_typical_miss(result, checks) for result, checks in by_result.items() if checks]
    if misses:
        count = len({check.batch for checks in by_result.values() for check in checks})
        yield f"Predicted from the others, each of the {count} batches typically misses its {listed(misses)}."
    for result, checks in by_result.items():
        for check in (each for each in checks if each.disagrees):
            shown = quantity(COLUMNS[result].name, as_measured(result, check.measured), units)
            measured, predicted = (
                shown.text(as_measured(result, each)) for each in (check.measured, check.predicted)
            )
            expected = predicted if math.isfinite(check.predicted) else "no flow"
            yield (
                f"Batch {check.batch} disagrees with the rest: its {result} is {measured}, where they predict "
                f"{expected}. That value is left out; check it, or mix the batch again."
            )


def _typical_miss(result: str, checks: list[Check]) -> str:
    if result == "hardness":
        points = median(abs(shore_00(each.predicted) - shore_00(each.measured)) for each in checks)
        return f"hardness by {points:.1f} points"
    factor = math.exp(median(each.miss for each in checks))
    if math.isinf(factor):
        return f"{result} altogether"
    return f"{result} by {f'a factor of {factor:.2g}' if factor > 1.5 else f'{100 * (factor - 1):.2g} %'}"
