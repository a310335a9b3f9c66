"""What to weigh out: the amounts of a design's ingredients, and of the batches to mix next."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from femtim.arrays import Floats
from femtim.display import rounded
from femtim.lab.sheet import decimals_for
from femtim.readers.batches.amounts import GRAMS
from femtim.results.quantities import quantity
from femtim.results.rows import Row
from femtim.search.optimiser import Trial
from femtim.search.proposals import Proposal
from femtim.search.space import DesignSpace
from femtim.spec.columns import CHANCE, CONDUCTIVITY, HARDNESS, PASTE_VISCOSITY, RESISTANCE
from femtim.study.goals import PACKING
from femtim.study.powders import grade_name
from femtim.study.recipe import Composite

_PREDICTED = {CONDUCTIVITY: 3, PASTE_VISCOSITY: 2, HARDNESS: 2, RESISTANCE: 3}  # with their digits


class Weighing:
    """Turns the shares of a study's grades into volumes and weights. `batch_mass` is in kg."""

    def __init__(self, space: DesignSpace, batch_mass: float) -> None:
        self._space, self.batch_mass, grades = space, batch_mass, space.grades()
        self.names = [_grade_name(number, space, grade) for number, grade in enumerate(grades, 1)]
        self._matrix = space.matrix_name or "matrix"
        densities = [
            grades[0].formulation.matrix.density,
            *(each.formulation.filler_density for each in grades),
        ]
        self._densities = np.array(densities, dtype=float)  # NaN where one is not known

    def volume_shares(self, trial: Trial) -> Floats:
        amounts = np.array(self._space.amounts(trial.shares))
        volumes = amounts if self._space.amount_key == "share" else amounts / self._densities[1:]
        return volumes / volumes.sum()

    def masses(self, trial: Trial) -> Floats:
        """The kilograms of each ingredient in one batch, the matrix first; NaN without the densities."""
        weights = self._volumes(trial) * self._densities
        return self.batch_mass * weights / weights.sum()

    def offered(self, trial: Trial) -> pd.DataFrame:
        """What to weigh out for a recipe. It has no rows if the recipe cannot flow."""
        return self.recipe(trial).iloc[: 0 if trial.excesses.get(PACKING, 0.0) > 0 else None]

    def recipe(self, trial: Trial) -> pd.DataFrame:
        masses = self.masses(trial)
        columns: dict[str, Any] = {"ingredient": [self._matrix, *self.names]}
        if not np.isfinite(masses).all():
            return pd.DataFrame(columns | {"volume_fraction": self._volumes(trial)})
        columns |= {"phr": 100 * masses / masses[0], "weight_fraction": masses / self.batch_mass}
        return pd.DataFrame(columns | {"volume_fraction": self._volumes(trial), "grams": masses / GRAMS.size})

    def inputs(self, trial: Trial) -> Row:
        """The columns that tell one recipe of a design from another."""
        row: Row = {}
        if "weight_fraction" in (recipe := self.recipe(trial)):
            row["weight_fraction"] = trial.row.get("weight_fraction", 1 - recipe["weight_fraction"][0].item())
        if self._space.entries:
            amounts = {"share": self.volume_shares(trial).tolist()}
            amounts[self._space.amount_key] = self._space.amounts(trial.shares)
            for key, values in amounts.items():
                row |= {f"blend_{number}_{key}": value for number, value in enumerate(values, 1)}
        return row

    def proposals(self, names: Sequence[str], proposals: Sequence[Proposal], units: str) -> pd.DataFrame:
        """The next batches for people to read: a column for each, with its grams and what is expected of it."""
        grams = np.array([self.masses(each.trial) / GRAMS.size for each in proposals])
        rows = [
            [f"{name} (g)", *grams_text(amounts, self.batch_mass / GRAMS.size)]
            for name, amounts in zip([self._matrix, *self.names], grams.T, strict=True)
        ]
        for column, digits in _PREDICTED.items():
            if None not in (values := [each.trial.row.get(column.name) for each in proposals]):
                shown = quantity(column.name, values, units)
                rows.append(
                    [f"{shown.words} ({shown.unit})", *(shown.number(value, digits) for value in values)]
                )
        rows.append([f"{CHANCE.words} (%)", *(percent_text(each.chance) for each in proposals)])
        return pd.DataFrame(rows, columns=["batch", *names])

    def _volumes(self, trial: Trial) -> Floats:
        return np.array([1 - trial.fraction, *(trial.fraction * self.volume_shares(trial))])


def grams_text(grams: Iterable[float], total: float) -> list[str]:
    return [f"{each:.{decimals_for(total)}f}" for each in grams]


def percent_text(chance: float) -> str:
    """A chance in per cent, to the nearest 5, which is as well as it is known.

    >>> [percent_text(each) for each in (0.0, 0.43, 0.99)]
    ['under 5', '45', 'over 95']
    """
    return "under 5" if chance < 0.05 else "over 95" if chance > 0.95 else rounded(5 * round(20 * chance))


def _grade_name(number: int, space: DesignSpace, alone: Composite) -> str:
    if not space.entries:
        return "filler"
    entry = space.entries[number - 1]
    size = alone.particle.diameter and f"{alone.particle.diameter * 1e6:.3g} um"
    details = " ".join(str(each) for each in (entry.written.get("material"), size) if each)
    name = grade_name(entry, number)
    return f"{name} ({details})" if details and not entry.name else name
