"""From the table of a study's [lab] to the correction that its batches give."""

import math
from dataclasses import dataclass, replace
from statistics import median

from femtim.errors import InputError, located
from femtim.execution.solver import Solver
from femtim.joints.hardness import read_hardness, shore_modulus
from femtim.lab.bench import Bench
from femtim.lab.checks import Check
from femtim.lab.regression import Learning
from femtim.lab.solved import SolvedBatch, solve_batches
from femtim.lab.words import COLUMNS, as_measured, check_sentences
from femtim.readers.batches.layout import Layout
from femtim.readers.batches.table import Batch, BatchTable, Measured, read_batches
from femtim.spec.note import Note
from femtim.study.correction import Correction
from femtim.study.goals import Targets
from femtim.study.schema import LabTable
from femtim.study.study import Study
from femtim.text import listed

USUAL_MASS = 0.1  # kg
_MOST_NAMED = 8


@dataclass(frozen=True, eq=False)
class Lab:
    """What a study's [lab] has given. `checks` are by the name of the result; a hardness is held as its modulus."""

    keys: LabTable
    bench: Bench
    table: BatchTable | None
    solved: list[SolvedBatch]
    correction: Correction
    checks: dict[str, list[Check]]
    batch_mass: float
    notes: list[Note]

    @property
    def names(self) -> list[str]:
        """The name of every batch in the table."""
        return [batch.name for batch in self.table.batches] if self.table else []

    def sentences(self, units: str) -> list[str]:
        """What to say of how well the batches predict each other."""
        return list(check_sentences(self.checks, units))

    def successes(self, targets: Targets) -> list[str]:
        """The sentence on the batches that were measured to meet every limit, if there are any."""
        doubted = {check.batch for checks in self.checks.values() for check in checks if check.disagrees}
        batches = (each.batch for each in self.solved if each.batch.name not in doubted)
        names = [batch.name for batch in batches if _meets(batch, targets)]
        return [f"Every limit has already been met by {listed(names[-_MOST_NAMED:])}."] if names else []

    def layout(self, results: dict[str, str]) -> Layout:
        """The layout of the lab's table. If it has none, one with these results in these units."""
        return self.table.layout if self.table else Layout.usual(self.bench.ingredients, results)


def learn_lab(study: Study, solver: Solver, stiffness: bool, sampled: bool = False) -> Lab:
    """Read and solve a study's batches, and learn from them.

    Moduli are learnt only with `stiffness`. It is then solved for each batch that has measured one, and if it is to
    be `sampled`, for one batch at least.
    """
    with located(study.document.path):
        bench = Bench.of(study)
        (keys,) = study.variants("lab")
        table = None
        if keys.file is not None:
            table = study.files.read(
                keys.file,
                keys,
                "lab.file",
                lambda path: _with_moduli(read_batches(path, bench.ingredients, keys.hints())),
            )
    batches, notes = (table.batches, list(table.notes)) if table else ([], [])
    notes += [
        Note.doubt(
            "weights-differ", f"batch {each.name} is left out, as {each.weighed.fault}. Correct its row"
        )
        for each in batches
        if each.weighed.fault
    ]
    sound = [each for each in batches if not each.weighed.fault]
    solved = solve_batches(bench, sound, solver, stiffness and bench.is_elastic, sampled, notes)
    learning = Learning(bench, [each for each in solved if each.batch.was_mixed], notes)
    correction = learning.correction()
    notes += _unmixable(solved, correction)
    masses = [each.weighed.masses.sum().item() for each in sound if each.weighed.in_kg]
    batch_mass = keys.batch_mass or (float(f"{median(masses):.3g}") if masses else USUAL_MASS)
    notes = [note.about(keys.file) for note in notes]
    return Lab(keys, bench, table, solved, correction, learning.checks, batch_mass, notes)


def _with_moduli(table: BatchTable) -> BatchTable:
    """The table with each hardness among the measurements, as the modulus that it stands for."""

    def converted(batch: Batch) -> Batch:
        try:
            modulus = float(shore_modulus(*read_hardness(batch.hardness)))
        except InputError as error:
            raise InputError(
                f'{batch.place}: {error}. A heading such as "Shore 00" gives the scale'
            ) from None
        return replace(batch, measured=batch.measured | {"hardness": Measured(modulus)})

    return table._replace(batches=[converted(each) if each.hardness else each for each in table.batches])


def _meets(batch: Batch, targets: Targets) -> bool:
    row = {COLUMNS[name].name: as_measured(name, found.value) for name, found in batch.measured.items()}
    return bool(targets.limits) and not targets.idle_notes(row) and targets.feasible(row)


def _unmixable(solved: list[SolvedBatch], correction: Correction) -> list[Note]:
    """Notes on the batches that flowed against the model's word, and on those still to be made that may not."""
    flowed, planned = [], []
    for each in solved:
        viscosity = each.batch.measured.get("viscosity", Measured(0.0)).value
        if not each.batch.was_mixed and each.recipe.with_correction(correction).warnings:
            planned.append(each.batch.name)
        elif each.batch.was_mixed and each.recipe.warnings and math.isfinite(viscosity):
            flowed.append(each.batch.name)
    notes = []
    if flowed:
        text = f"by the model alone {listed(flowed)} could not flow, so its limit of flow is corrected"
        notes.append(Note.doubt("mixed-past-limit", text))
    if planned:
        notes.append(
            Note.doubt("planned-past-limit", f"{listed(planned)}, with no results yet, may not be mixable")
        )
    return notes
