"""From the table of a study's [lab] to the correction that its batches give."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from femtim.arrays import Floats
from femtim.errors import InputError, located
from femtim.execution.solver import Solver
from femtim.joints.hardness import read_hardness, shore_modulus
from femtim.lab.bench import Bench
from femtim.lab.checks import Check, checked
from femtim.lab.solved import SolvedBatch, solve_batches
from femtim.lab.words import COLUMNS, as_measured, check_sentences
from femtim.learning import ratio
from femtim.learning.basis import Basis, Mix
from femtim.learning.flow import Flow, Mixed
from femtim.learning.ratio import Observation, Prior, Ratio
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
_USUAL_FRACTION = 0.6  # about which the priors vary, while there is no batch
_STUDENT = 2.57  # the half width of a cell's scatter, over its standard deviation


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
    learning = _Learning(bench, [each for each in solved if each.batch.was_mixed], {}, notes)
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


@dataclass(eq=False)
class _Learning:
    """The learning of each result in turn, which adds to `checks` and `notes`."""

    bench: Bench
    batches: list[SolvedBatch]
    checks: dict[str, list[Check]]
    notes: list[Note]

    def correction(self) -> Correction:
        conductivity = self._ratio("conductivity", ratio.CONDUCTIVITY, "conductivity", "conductivity_scatter")
        flow = self._flow()
        modulus, hardness = (
            self._ratio(name, ratio.MODULUS, "youngs_modulus", "modulus_scatter")
            for name in ("modulus", "hardness")
        )
        # Either stands for the other where only one was measured.
        modulus, hardness = modulus if modulus.count else hardness, hardness if hardness.count else modulus
        return Correction(self.bench.grades, conductivity, modulus, hardness, flow)

    def _basis(self, mixes: Sequence[Mix]) -> Basis:
        even = Mix(_USUAL_FRACTION, (1 / len(self.bench.grades),) * len(self.bench.grades))
        return Basis.around([mix for mix in mixes if mix.fraction] or [even])

    def _ratio(self, name: str, prior: Prior, attribute: str, scatter_attribute: str) -> Ratio:
        batches = [
            each for each in self.batches if name in each.batch.measured and getattr(each.model, attribute)
        ]
        models = [getattr(each.model, attribute) for each in batches]
        measured = [each.batch.measured[name] for each in batches]
        observations = [
            Observation(each.mix, math.log(found.value / model), found.error)
            for each, found, model in zip(batches, measured, models, strict=True)
        ]
        # One cell gives only a rough idea of its scatter, so that of all the batches is pooled.
        widths = [getattr(each.model, scatter_attribute) for each in batches]
        scatter = math.sqrt(np.mean(np.square(widths))) / _STUDENT if widths else 0.0

        def learnt(places: Sequence[int]) -> Ratio:
            own = [observations[place] for place in places]
            return Ratio.learnt(own, prior, self._basis([each.mix for each in own]), scatter)

        def learner(places: Sequence[int]) -> Callable[[int], Floats]:
            found = learnt(places)
            return lambda place: math.log(models[place]) + found.measured(batches[place].mix)

        names = [each.batch.name for each in batches]
        self.checks[name], kept = checked(names, [each.value for each in measured], models, learner)
        return learnt(kept)

    def _flow(self) -> Flow:
        powders = [each for each in self.batches if each.recipe.formulation.grades]
        resin = next((each.recipe.formulation.matrix_viscosity for each in powders), None)
        tried = [_mixed(each, resin) for each in powders]
        if not resin and any("viscosity" in each.batch.measured for each in self.batches):
            need = 'the viscosity of the resin in [matrix], as in viscosity = "100 mPa s"'
            text = (
                f"the viscosities are not used: that needs {need if powders else 'a random or touching cell'}"
            )
            self.notes.append(Note.doubt("viscosities-unused", text))
        places = [place for place, each in enumerate(tried) if each.is_measured]
        others = [each for each in tried if not each.is_measured]

        def learnt(chosen: Sequence[int]) -> Flow:
            own = [*(tried[places[index]] for index in chosen), *others]
            return Flow.learnt(own, self._basis([each.paste.mix for each in own]))

        def learner(chosen: Sequence[int]) -> Callable[[int], Floats]:
            found = learnt(chosen)
            return lambda index: math.log(resin or 1) + found.measured(tried[places[index]].paste)

        batches = [powders[place] for place in places]
        measured = [each.batch.measured["viscosity"].value for each in batches]
        models = [
            (resin or 1) * each.recipe.formulation.relative_viscosity(each.mix.fraction) for each in batches
        ]
        self.checks["viscosity"], kept = checked(
            [each.batch.name for each in batches], measured, models, learner
        )
        # A batch whose viscosity is doubted has still flowed.
        others += [
            tried[place]._replace(viscosity=None) for index, place in enumerate(places) if index not in kept
        ]
        return learnt(kept)


def _mixed(solved: SolvedBatch, resin: float | None) -> Mixed:
    paste = solved.recipe.formulation.paste(solved.mix)
    measured = solved.batch.measured.get("viscosity")
    if measured is None or (not resin and math.isfinite(measured.value)):
        return Mixed(paste, None)
    return Mixed(paste, measured.value / (resin or 1), measured.error)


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
