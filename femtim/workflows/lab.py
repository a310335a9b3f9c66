"""A lab's part in a run or a design: learning from its batches, and writing those to mix next."""

from dataclasses import replace
from itertools import count
from pathlib import Path

from femtim.arrays import Floats
from femtim.errors import InputError
from femtim.execution.files import write_file, writing
from femtim.execution.solver import Solver
from femtim.lab.learn import Lab, learn_lab
from femtim.lab.sheet import sheet_text
from femtim.readers.batches.table import read_batches
from femtim.spec.note import Severity
from femtim.study.goals import LIMITS, Targets
from femtim.study.plan import Plan, plan_study
from femtim.study.recipe import Composite

NEXT_BATCHES = "next-batches.csv"
_RESULTS = {"conductivity": "W/mK", "viscosity": "Pa s"}
_LIMITED_RESULTS = {"hardness_shore_00": ("hardness", "Shore 00"), "E_tim_Pa": ("modulus", "kPa")}


def with_lab(plan: Plan, solver: Solver) -> tuple[Plan, Lab]:
    """The plan as its study's [lab] corrects it, and that lab."""
    recipes = (each.recipe for each in plan.specimens() if isinstance(each.recipe, Composite))
    lab = learn_lab(plan.study, solver, stiffness=any(recipe.has_modulus for recipe in recipes))
    corrected = plan_study(replace(plan.study, correction=lab.correction))
    for note in (*(each for each in corrected.notes if each.severity == Severity.UNMIXABLE), *lab.notes):
        solver.notify(note)
    return replace(corrected, notes=[*corrected.notes, *lab.notes]), lab


def write_next_batches(
    lab: Lab, targets: Targets, batches: dict[str, Floats], folder: Path, solver: Solver
) -> None:
    """Write next-batches.csv. One that has been filled in is kept under another name."""
    path = folder / NEXT_BATCHES
    if path.exists() and _is_filled_in(path, lab):
        names = (path.with_name(f"filled-batches-{number}.csv") for number in count(1))
        kept = next(name for name in names if not name.exists())
        with writing(kept):
            path.replace(kept)
        solver.notify(f"{path} had been filled in, and is now {kept}. Only the file of [lab] is learnt from")
    limited = (_LIMITED_RESULTS.get(LIMITS[name].name) for name in targets.limits)
    write_file(path, sheet_text(lab.layout(_RESULTS | dict(filter(None, limited))), batches))


def _is_filled_in(path: Path, lab: Lab) -> bool:
    """Whether a file holds anything but recipes. One that cannot be read may."""
    try:
        table = read_batches(path, lab.bench.ingredients, replace(lab.keys.hints(), sheet=None))
    except InputError:
        return True
    return any(batch.was_mixed for batch in table.batches)
