"""The model's own properties for each of a lab's batches."""

from collections.abc import Sequence
from typing import NamedTuple

from femtim.errors import InputError, located
from femtim.execution.solver import Solver
from femtim.lab.bench import Bench
from femtim.learning.basis import Mix
from femtim.materials.properties import Properties
from femtim.readers.batches.table import Batch
from femtim.spec.note import Note
from femtim.study.realizations import mean
from femtim.study.recipe import Composite, Specimen

_UNSOLVED = Properties("failed")
_OF_STIFFNESS = {"modulus", "hardness"}


class SolvedBatch(NamedTuple):
    batch: Batch
    mix: Mix
    recipe: Composite  # uncorrected
    model: Properties = _UNSOLVED
    cell: Properties = _UNSOLVED  # the finite elements' own result, before any voids


def solve_batches(
    bench: Bench, batches: Sequence[Batch], solver: Solver, stiffness: bool, sampled: bool, notes: list[Note]
) -> list[SolvedBatch]:
    """Solve the batches that have a k or a modulus to compare. `notes` gains a word on each that cannot be.

    With `stiffness`, that is solved for each batch that has measured it, and for the first if it is `sampled`.
    """
    if not stiffness and any(_OF_STIFFNESS & each.measured.keys() for each in batches):
        text = "hardness and modulus are not used, as the study solves no stiffness"
        notes.append(Note.reading("stiffness-unused", text))
    found: list[SolvedBatch] = []
    specimens: dict[int, Specimen] = {}
    for place, batch in enumerate(batches):
        mix = bench.mix(batch.weighed.masses)
        with located(batch.place):
            found.append(SolvedBatch(batch, mix, bench.recipe(mix)))
        measures_stiffness = stiffness and bool(_OF_STIFFNESS & batch.measured.keys())
        if "conductivity" in batch.measured or measures_stiffness:
            try:
                specimens[place] = bench.specimen(
                    mix, measures_stiffness or (stiffness and sampled and not specimens)
                )
            except InputError as error:
                notes.append(_unsolved(batch, str(error).rpartition(f"{error.key}: ")[2]))
    solver.begin("Solving the lab's batches")
    solved = solver.solve(case for specimen in specimens.values() for case in specimen.cases)
    for place, specimen in specimens.items():
        if (model := specimen.properties(solved)).status == "failed":
            notes.append(_unsolved(batches[place], model.notes[0]))
        else:
            cell = mean([solved[case] for case in specimen.cases]) if specimen.cases else _UNSOLVED
            found[place] = found[place]._replace(model=model, cell=cell)
    return found


def _unsolved(batch: Batch, cause: str) -> Note:
    text = f"the cell of batch {batch.name} cannot be solved, so only its flow is used: {cause}"
    return Note.doubt("batch-unsolved", text)
