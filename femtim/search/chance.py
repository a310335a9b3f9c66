"""What a batch of a recipe may be measured to have, draw by draw, and its chance of meeting the limits."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femtim.arrays import Floats
from femtim.errors import InputError, SolveError
from femtim.joints.hardness import shore_00_readings
from femtim.learning.posterior import DRAWS
from femtim.materials.properties import Properties
from femtim.results.rows import Row
from femtim.search.optimiser import Trial, relative_size
from femtim.search.space import Blend
from femtim.spec.column import TINY, Column
from femtim.spec.columns import CONDUCTIVITY, HARDNESS, MODULUS, PASTE_VISCOSITY, VISCOSITY
from femtim.study.goals import GOALS, LIMITS
from femtim.study.recipe import Composite, Specimen

_JAMMED = 10.0  # the most that one limit counts for, as it does in a paste that does not flow
_NUDGE = 0.1  # in ln k and ln E, by which a joint's slopes are found


class Prospects(NamedTuple):
    """For each draw, how far a batch is from its limits, and the logarithm of its goal's score."""

    violations: Floats
    log_scores: Floats

    @property
    def chance(self) -> float:
        return float(np.mean(self.violations == 0))


def prospects(blend: Blend, trial: Trial) -> Prospects:
    """The prospects of a recipe that has a row, in a study with a lab."""
    recipe, row, targets = blend.recipe.at(trial.fraction), trial.row, blend.application.targets
    logs = _material_logs(recipe, row)
    logs |= _joint_logs(blend, recipe, row, logs)

    def of(column: Column) -> Floats | None:
        name = column.superseded_by if column.superseded_by in row else column.name
        return logs.get(name, np.full(DRAWS, math.log(max(row[name], TINY))) if name in row else None)

    violations = np.where(np.isinf(logs.get(VISCOSITY.name, np.zeros(DRAWS))), _JAMMED, 0.0)
    for name, limit in targets.limits.items():
        if (values := of(LIMITS[name])) is not None:
            excesses = (values - math.log(limit)) * (1 if LIMITS[name].better == "lower" else -1)
            violations += (excesses / relative_size(name)).clip(0, _JAMMED)
    goal = GOALS[targets.goal or ""]
    values = of(goal)
    assert values is not None
    return Prospects(violations, values if goal.better == "lower" else -values)


def _material_logs(recipe: Composite, row: Row) -> dict[str, Floats]:
    """The draws of the logarithm of each property that a lab measures, by its column."""
    formulation, logs = recipe.formulation, {}
    correction = formulation.correction
    assert correction is not None
    conductivities = correction.conductivity.measured(recipe.mix)
    logs[CONDUCTIVITY.name] = math.log(row[CONDUCTIVITY.name]) + conductivities - conductivities.mean()
    if MODULUS.name in row:
        moduli = correction.modulus.measured(recipe.mix)
        model = math.log(row[MODULUS.name]) - moduli.mean()
        logs[MODULUS.name] = model + moduli
        readings = shore_00_readings(model + correction.hardness.measured(recipe.mix))
        logs[HARDNESS.name] = np.log(np.maximum(readings, TINY))
    if formulation.grades:
        logs[VISCOSITY.name] = correction.flow.measured(formulation.paste(recipe.mix))
        logs[PASTE_VISCOSITY.name] = logs[VISCOSITY.name] + math.log(formulation.matrix_viscosity or 1)
    return logs


def _joint_logs(blend: Blend, recipe: Composite, row: Row, material: dict[str, Floats]) -> dict[str, Floats]:
    """The same for a joint's results, each of which is taken as a power of k times one of E."""
    if blend.application.joint is None:
        return {}
    specimen = Specimen(recipe, blend.pressure, ())
    properties = Properties(
        "ok",
        conductivity=row[CONDUCTIVITY.name],
        youngs_modulus=row.get(MODULUS.name),
        poisson_ratio=row.get("nu_tim"),
    )
    try:
        before = blend.application.outcome(specimen, properties).columns
        logs = {name: np.full(DRAWS, math.log(row[name])) for name in before if row.get(name, 0) > 0}
        for column in (each for each in (CONDUCTIVITY, MODULUS) if each.name in row):
            nudged = replace(properties, **{column.attribute: row[column.name] * math.exp(_NUDGE)})
            after = blend.application.outcome(specimen, nudged).columns
            changes = material[column.name] - math.log(row[column.name])
            for name in (each for each in logs if before[each] > 0 and after.get(each, 0) > 0):
                logs[name] += math.log(after[name] / before[name]) / _NUDGE * changes
    except (InputError, SolveError):  # the joint's results are then taken as certain
        return {}
    return logs
