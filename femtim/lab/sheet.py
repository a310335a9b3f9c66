"""Batches that are still to be made, as rows that a lab can fill in and add to its table."""

import csv
import io
import math
import re
from collections.abc import Sequence

from femtim.arrays import Floats
from femtim.readers.batches.amounts import GRAMS, Measure
from femtim.readers.batches.layout import LabColumn, Layout, Role
from femtim.results.folder import as_text

_AMOUNTS = Role.INGREDIENT, Role.ALL_FILLER, Role.TOTAL


def next_names(names: Sequence[str], count: int) -> list[str]:
    """Names that carry on the numbering of a lab's batches.

    >>> next_names(["TIM-08", "TIM-09"], 2), next_names([], 1), next_names(["first", "second"], 1)
    (['TIM-10', 'TIM-11'], ['B1'], ['B3'])
    """
    numbered = [match for name in names if (match := re.fullmatch(r"(.*?)(\d{1,9})", name))]
    stem, digits = numbered[-1].groups() if numbered else ("B", str(len(names)))
    last = max((int(match[2]) for match in numbered if match[1] == stem), default=int(digits))
    return [f"{stem}{last + step:0{len(digits)}d}" for step in range(1, count + 1)]


def decimals_for(total: float) -> int:
    """The decimals that give a part of a total to 0.01 % of it. Three could be misread as thousands."""
    decimals = max(math.ceil(4 - math.log10(total) - 1e-9), 0)
    return decimals + (decimals == 3)


def sheet_text(layout: Layout, batches: dict[str, Floats]) -> str:
    """Batches, by name and with each ingredient's mass in kg, as CSV in a lab's layout with the results empty."""
    columns = _with_every_grade(layout)
    rows = [[as_text(column.heading) for column in columns]]
    for name, masses in batches.items():
        rows.append([_cell(layout, column, name, masses, columns) for column in columns])
    text = io.StringIO()
    csv.writer(text, delimiter=layout.delimiter, lineterminator="\n").writerows(
        zip(*rows, strict=True) if layout.across else rows
    )
    return text.getvalue()


def _with_every_grade(layout: Layout) -> list[LabColumn]:
    """The layout's columns, and after them one for each grade that the lab has not used yet."""
    grades = [column for column in layout.columns if column.role == Role.INGREDIENT and column.ingredient]
    unit = GRAMS if grades[0].unit.measure == Measure.MASS else grades[0].unit
    symbol = {Measure.MASS: "g", Measure.WEIGHT_SHARE: "wt %", Measure.VOLUME_SHARE: "vol %"}.get(
        unit.measure
    )
    unit = unit._replace(size=0.01) if unit.is_share else unit
    return [
        *layout.columns,
        *(
            LabColumn(f"{each.names[0]} ({symbol or unit.measure})", Role.INGREDIENT, unit, index)
            for index, each in enumerate(layout.ingredients)
            if index and all(column.ingredient != index for column in grades)
        ),
    ]


def _cell(layout: Layout, column: LabColumn, name: str, masses: Floats, columns: list[LabColumn]) -> str:
    if column.role == Role.LABEL:
        return as_text(name)
    alike = [each for each in columns if (each.role, each.ingredient) == (column.role, column.ingredient)]
    # Of several columns that make up one ingredient, the first takes it all.
    if column.role not in _AMOUNTS or (column.role == Role.INGREDIENT and column is not alike[0]):
        return ""
    if column.unit.measure == Measure.PARTS:
        masses = masses / GRAMS.size
    total = layout.amount(column._replace(role=Role.TOTAL), masses)
    return f"{layout.amount(column, masses):.{decimals_for(total)}f}".replace(".", layout.decimal)
