"""What a lab's batches have taught, as it acts on the properties and the row of one recipe."""

import math
from dataclasses import dataclass, replace

import numpy as np

from femtim.arrays import Floats
from femtim.joints.hardness import shore_00
from femtim.learning.basis import Mix
from femtim.learning.flow import Flow
from femtim.learning.posterior import likely_range
from femtim.learning.ratio import Ratio
from femtim.materials.properties import Properties, Tensor, as_tensor
from femtim.spec.columns import CONDUCTIVITY, MODEL_CONDUCTIVITY, MODULUS, REAL_RANGE
from femtim.spec.note import Note, Notes
from femtim.text import listed

_AT_95 = 1.96  # standard deviations


@dataclass(frozen=True, eq=False)
class Correction:
    """The ratios of measured to modelled properties. One that no batch has measured changes nothing.

    `grades` names the shares of a `Mix`. `hardness` is the ratio of the modulus that a Shore reading stands for.
    """

    grades: tuple[str, ...]
    conductivity: Ratio
    modulus: Ratio
    hardness: Ratio
    flow: Flow

    def properties(self, model: Properties, mix: Mix) -> Properties:
        found = model
        if model.conductivity and self.conductivity.count:
            factor = self.conductivity.factor(mix)
            found = replace(
                found,
                conductivity=factor * model.conductivity,
                conductivity_tensor=_scaled(model.conductivity_tensor, factor),
            )
        if model.youngs_modulus and self.modulus.count:
            factor = self.modulus.factor(mix)
            found = replace(
                found,
                youngs_modulus=factor * model.youngs_modulus,
                strain=model.strain and model.strain / factor,
                stiffness_tensor=_scaled(model.stiffness_tensor, factor),
            )
        return found

    def hardness_of(self, model_modulus: float, mix: Mix) -> float:
        return shore_00(model_modulus * (self.hardness.factor(mix) if self.hardness.count else 1))

    def doubts(self, model: Properties, mix: Mix) -> dict[str, float]:
        """The columns of the model's own k, and of the doubts that the batches leave in k and E."""
        found = {MODEL_CONDUCTIVITY.name: model.conductivity} if model.conductivity else {}
        if model.conductivity and self.conductivity.count:
            # The batches' cells share much of a row's error, but not that of its load or of a mesh that fell short.
            own = math.hypot(model.conductivity_error or 0.0, model.conductivity_load_error)
            found[CONDUCTIVITY.uncertainty] = _uncertainty(_widened(self.conductivity.draws(mix), own))
            ends = likely_range(_widened(self.conductivity.measured(mix), own))
            for column, end in zip(REAL_RANGE, ends, strict=True):
                found[column.name] = model.conductivity * math.exp(end)
        if model.youngs_modulus and self.modulus.count:
            found[MODULUS.uncertainty] = _uncertainty(
                _widened(self.modulus.draws(mix), model.modulus_error or 0.0)
            )
        return found

    @property
    def notes(self) -> Notes:
        """The note of every row that the batches change."""
        counts = {
            "conductivity": self.conductivity.count,
            "viscosity": self.flow.count + self.flow.placed,
            "stiffness": self.modulus.count,
        }
        changed = [name for name, count in counts.items() if count]
        text = f"the lab's batches have corrected the {listed(changed)}"
        return (Note.method("lab-corrected", text),) if changed else ()


def _widened(draws: Floats, error: float) -> Floats:
    """Draws of a logarithm with one more error, which is the half width of a 95 % interval."""
    return draws.mean() + (draws - draws.mean()) * math.hypot(1, error / _AT_95 / draws.std())


def _uncertainty(draws: Floats) -> float:
    """The relative half width of a 95 % interval, from draws of a logarithm."""
    return math.expm1(_AT_95 * draws.std())


def _scaled(tensor: Tensor | None, factor: float) -> Tensor | None:
    return tensor and as_tensor(factor * np.array(tensor))
