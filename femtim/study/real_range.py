"""The range in which a real mixture's measured conductivity lies four times in five, about that of its cell.

`benchmarks/real_range.py` fits the constants to published composites, and judges them on sources left out.
"""

import math
from typing import NamedTuple

from femtim.learning.basis import FILLED
from femtim.study.formulation import Formulation


class Scatter(NamedTuple):
    """The fitted scatter of ln(k measured / k of the cell) in a well-filled mixture."""

    offset: float
    half_width: float
    slope: float = 0.0  # against 1 − k_m / k: what touching would add to a cell that has none

    def ends(self, fraction: float, gain: float) -> tuple[float, float]:
        """The range's ends over the cell's k, where a `fraction` of filler multiplies the matrix's k by `gain`."""
        filled = math.tanh(fraction / FILLED)
        centre = filled * self.offset + self.slope * (1 - 1 / max(gain, 1))
        return math.exp(centre - filled * self.half_width), math.exp(centre + filled * self.half_width)


DISPERSED = Scatter(0.058, 0.346, 0.452)
TOUCHING = Scatter(0.171, 0.327)
OTHER_SHAPES = Scatter(-0.050, 0.311)


def real_range(
    formulation: Formulation, fraction: float, conductivity: float, touching: bool
) -> tuple[float, float]:
    """The range about a cell's conductivity. In a blend of shapes each has its share of the scatter."""
    matrix = formulation.matrix.conductivity
    spheres = math.fsum(grade.share for grade in formulation.grades if grade.form.shape == "sphere")
    pairs = zip(TOUCHING if touching else DISPERSED, OTHER_SHAPES, strict=True)
    scatter = Scatter(*(spheres * own + (1 - spheres) * other for own, other in pairs))
    low, high = (conductivity * end for end in scatter.ends(fraction, conductivity / matrix))
    # No mixture conducts better than its phases side by side, which matters where they differ little.
    best = max(max(filler.conductivity, filler.conductivity_across) for filler, _ in formulation.fillers)
    shift = min(max((1 - fraction) * matrix + fraction * best, conductivity) / high, 1)
    return shift * low, shift * high
