"""The rows of results.csv."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import pandas as pd

from femtim.errors import InputError, SolveError
from femtim.materials.properties import Properties
from femtim.spec.columns import COLUMNS, RESULT_NAMES
from femtim.spec.note import Note
from femtim.study.application import Application
from femtim.study.columns import property_columns
from femtim.study.plan import Plan
from femtim.study.realizations import half_width, mean
from femtim.study.recipe import Solved, Specimen

Row = dict[str, Any]  # by column. Its `notes` are a tuple of `Note`, until a table is handed to the user
_INTERVALS = {name: column.interval for name, column in COLUMNS.items() if column.interval}
_CHUNK = 10_000  # rows held as dictionaries at one time


def results(specimen: Specimen, applications: Sequence[Application], solved: Solved) -> Iterator[Row]:
    """The result columns of one specimen in each of its applications. A failed row has no numbers."""
    samples = specimen.samples(solved)
    return rows_from_samples(specimen, applications, samples, specimen.recipe.details(mean(samples)))


def rows_from_samples(
    specimen: Specimen, applications: Sequence[Application], samples: Sequence[Properties], details: Row
) -> Iterator[Row]:
    model = mean(samples)
    properties = specimen.recipe.corrected(model)
    material = property_columns(properties) | specimen.recipe.columns | specimen.recipe.following_from(model)
    material |= details
    if specimen.recipe.volume_fraction is not None:
        material["volume_fraction"] = specimen.recipe.volume_fraction
    good = [sample for sample in samples if sample.status != "failed"]
    for application in applications:
        if properties.status == "failed":
            yield {"status": "failed", "notes": (*specimen.recipe.warnings, *properties.notes)}
            continue
        try:
            outcome = application.outcome(specimen, properties)
            row = material | outcome.columns
            if len(good) > 1:
                row |= _intervals(specimen, application, good)
        except (InputError, SolveError) as error:
            yield {"status": "failed", "notes": (*specimen.recipe.warnings, Note.failure(error))}
            continue
        notes = [*specimen.notes(properties), *outcome.notes]
        if application.targets.can_reject:
            row["feasible"] = application.targets.feasible(row)
            notes += application.targets.idle_notes(row)
        yield row | {"status": properties.status, "notes": tuple(notes)}


def known(row: Mapping[Any, Any] | pd.Series) -> Row:
    """A row of a table, without its blanks."""
    return {name: value for name, value in row.items() if isinstance(value, tuple) or not pd.isna(value)}


def _intervals(specimen: Specimen, application: Application, samples: list[Properties]) -> Row:
    samples = list(map(specimen.recipe.corrected, samples))
    rows = [property_columns(sample) | application.outcome(specimen, sample).columns for sample in samples]
    widths = {name: half_width([row.get(column) for row in rows]) for column, name in _INTERVALS.items()}
    return {name: width for name, width in widths.items() if width is not None}


def input_row(specimen: Specimen) -> Row:
    return specimen.inputs | {"true_volume_fraction": specimen.recipe.true_fraction()}


def results_table(plan: Plan, solved: Solved) -> pd.DataFrame:
    def rows() -> Iterator[Row]:
        for specimen, applications in plan.blocks:
            inputs = input_row(specimen)
            for application, row in zip(applications, results(specimen, applications, solved), strict=True):
                # A joint's own viscosity stands in the mixture's column.
                yield inputs | row | application.inputs

    table = frame(rows(), [*plan.columns, *RESULT_NAMES])
    # Where every case failed, a script still finds the columns that it would have read.
    if (table["status"] == "failed").all():
        for column in _expected(plan):
            table.insert(len(table.columns) - 2, column, float("nan"))
    return table


def _expected(plan: Plan) -> list[str]:
    specimen, applications = plan.blocks[0]
    stiffness = any(case.settings.stiffness for case in specimen.cases)
    return (
        ["E_tim_Pa", "nu_tim"] * stiffness + ["k_tim_W_mK"] + ["R_joint_m2K_W"] * bool(applications[0].joint)
    )


def frame(rows: Iterable[Row], order: Sequence[str]) -> pd.DataFrame:
    """A table of the columns in `order` that any row has. Flags and whole numbers stay so beside blanks."""
    iterator, chunks, kinds, order = iter(rows), [], {}, list(dict.fromkeys(order))
    while chunk := list(islice(iterator, _CHUNK)):
        present = set().union(*chunk)
        columns = {name: [row.get(name) for row in chunk] for name in order if name in present}
        for name, values in columns.items():
            if name not in kinds and (first := next((v for v in values if v is not None), None)) is not None:
                kinds[name] = type(first)
        chunks.append(pd.DataFrame(columns))
    table = pd.concat(chunks, ignore_index=True)[[name for name in order if name in kinds]]
    types = {}
    for name, kind in kinds.items():
        blanks = table[name].hasnans
        whole = {bool: "boolean" if blanks else "bool", int: "Int64" if blanks else "int64"}
        if kind not in (str, tuple):
            types[name] = whole.get(kind, "float64")
    return table.astype(types).infer_objects()
