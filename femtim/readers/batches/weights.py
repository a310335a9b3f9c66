"""The weight of each ingredient in a batch, however the lab's table gives it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femtim.arrays import Floats
from femtim.errors import InputError
from femtim.readers.batches.amounts import Measure, split_amount
from femtim.readers.batches.layout import LabColumn, Layout, Role, densities_of
from femtim.readers.blocks import NumberBlock
from femtim.readers.hints import Hints
from femtim.text import listed

_SLACK = 0.011  # by which rounded amounts may miss their sum
_ROUNDING = 0.006  # of a loading in whole per cent


class Weighed(NamedTuple):
    masses: Floats  # of the ingredients: in kg if the table has masses, and else only in proportion
    in_kg: bool
    fault: str = ""  # how the amounts fail to add up


def read_weights(block: NumberBlock, layout: Layout, hints: Hints) -> tuple[list[Weighed], bool]:
    """Each row's weights; and whether the grades' percentages are those of the filler alone."""
    roles = Role.INGREDIENT, Role.ALL_FILLER, Role.TOTAL
    typed = {place: _amounts(block, place, layout, hints) for role in roles for place in layout.places(role)}
    measure = _grades_measure(block, layout)
    own = np.zeros((len(block.rows), len(layout.ingredients)))
    for place in layout.places(Role.INGREDIENT):
        own[:, layout.columns[place].ingredient] += np.nan_to_num(typed[place])
    fillers = own[:, 1:].sum(axis=1)
    shares = measure in (Measure.WEIGHT_SHARE, Measure.VOLUME_SHARE)
    # Grades that sum to 100 % need the loading beside them. Beside the matrix's, a few such rows may be slips.
    has_loading = bool(layout.places(Role.ALL_FILLER)) or np.count_nonzero(own[:, 0]) > 2
    of_filler = bool(shares and has_loading and len(fillers) and abs(np.median(fillers) - 1) < _SLACK)
    layout = replace(layout, of_filler=of_filler)
    weights = []
    for index, row in enumerate(block.rows):
        sums = {layout.columns[at]: values[index] for at, values in typed.items() if values[index] >= 0}
        sums = {column: value for column, value in sums.items() if column.role != Role.INGREDIENT}
        if (weighed := _weighed(layout, measure, own[index], sums)) is None:
            raise InputError(
                f"{block.sheet.place(row)}: nothing tells how much matrix this batch holds. Give its amount, "
                f'under a heading such as "{layout.ingredients[0].names[0]} (g)"'
            )
        weights.append(weighed)
    return weights, of_filler


def _amounts(block: NumberBlock, place: int, layout: Layout, hints: Hints) -> Floats:
    """A column's amounts in kg, wholes or weights of the matrix; NaN where a cell is empty."""
    unit = layout.columns[place].unit
    for row in block.rows:
        block.refuse_mistyped(row, place, inside=True, fix="Correct it")
    numbers = block.numbers(place, hints)
    sizes = []
    for row, value, text in zip(block.rows, numbers.values, numbers.units, strict=True):
        own = split_amount(text)[1] if text else unit
        if value < 0 or own is None or not (own.measure == unit.measure or (own.is_share and unit.is_share)):
            raise InputError(
                f'{block.sheet.place(row)}, {block.label(place)}: "{block.sheet.cell(row, place)}" is negative, '
                "or is not in the column's unit. Correct it"
            )
        sizes.append(own.size)
    return numbers.values * sizes


def _grades_measure(block: NumberBlock, layout: Layout) -> Measure:
    """The one way in which all grades are given. Beside their phr, the matrix may be in any."""
    columns = {place: layout.columns[place] for place in layout.places(Role.INGREDIENT)}
    grades = {place: column.unit.measure for place, column in columns.items() if column.ingredient}
    if not grades:
        names = listed([each.names[0] for each in layout.ingredients[1:]])
        raise InputError(
            f'{block.sheet.name} has no column of {names}. Head each with its name and unit, such as "g"'
        )
    measure = next(iter(grades.values()))
    alike = (
        grades if measure == Measure.PHR else {place: each.unit.measure for place, each in columns.items()}
    )
    if odd := [place for place, own in alike.items() if own != measure]:
        raise InputError(
            f"{block.sheet.name}: {block.label(odd[0])} is in {alike[odd[0]]}, but "
            f"{block.label(next(iter(grades)))} is in {measure}. Give every ingredient in g, "
            "in phr or in wt %"
        )
    return measure


def _weighed(layout: Layout, measure: Measure, own: Floats, sums: dict[LabColumn, float]) -> Weighed | None:
    """A batch from its ingredients' amounts and its sums. None if the amount of matrix cannot be found."""
    matrix, fillers, fault = own[0], own[1:].sum(), ""
    in_kg = measure == Measure.MASS
    densities = densities_of(layout.ingredients)
    if measure == Measure.PHR:
        first = next(
            (each for each in layout.columns if each.role == Role.INGREDIENT and not each.ingredient), None
        )
        in_phr = bool(first and first.unit.measure == Measure.PHR and matrix)
        in_kg = bool(first and first.unit.measure == Measure.MASS and matrix)
        own = np.array([matrix if in_phr else 1.0, *own[1:]]) * (matrix if in_kg else 1.0)
    elif measure in (Measure.WEIGHT_SHARE, Measure.VOLUME_SHARE):
        whole = fillers if layout.of_filler else fillers + (matrix or max(1 - fillers, 0))
        if abs(whole - 1) > _SLACK:
            fault = f"its percentages sum to {100 * whole:.4g}, not 100"
        if layout.of_filler:
            own = np.array([matrix, *(own[1:] * (1 - matrix))])
        else:
            own = np.array([matrix or max(1 - fillers, 0), *own[1:]])
        own = own * (densities if measure == Measure.VOLUME_SHARE else 1)
    if not own[0]:
        own = np.array([_matrix_from(sums, measure, own[1:], densities), *own[1:]])
    if not own[0] > 0:
        return Weighed(own, in_kg, fault) if fault else None
    return Weighed(own, in_kg, fault or _mismatch(layout, own, in_kg, sums))


def _matrix_from(sums: dict[LabColumn, float], measure: Measure, grades: Floats, densities: Floats) -> float:
    """The matrix's weight beside those of the grades, from the batch's total or its loading; else 0."""
    for column, value in sums.items():
        stated = column.unit.measure
        if column.role == Role.TOTAL and stated == measure and not column.unit.is_share:
            return value - grades.sum()
        if column.role == Role.ALL_FILLER and value > 0:
            by_measure = {
                Measure.PHR: grades.sum() / value,
                Measure.WEIGHT_SHARE: grades.sum() * (1 / value - 1),
                Measure.VOLUME_SHARE: (grades / densities[1:]).sum() * (1 / value - 1) * densities[0],
            }
            if stated in by_measure:
                return by_measure[stated]
    return 0.0


def _mismatch(layout: Layout, masses: Floats, in_kg: bool, sums: dict[LabColumn, float]) -> str:
    """How a batch's weights differ from a sum that the table gives. Volumes may rest on other densities."""
    for column, typed in sums.items():
        measure, size = column.unit
        if measure in (Measure.VOLUME_SHARE, Measure.PARTS) or (measure == Measure.MASS and not in_kg):
            continue
        found = size * layout.amount(column, masses)
        if abs(found - typed) > (_ROUNDING if column.unit.is_share else _SLACK * typed):
            return f'its weights give {found / size:.4g}, not the {typed / size:.4g} under "{column.heading}"'
    return ""
