"""The batches in a lab's table."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from femtim.errors import InputError
from femtim.readers.batches.layout import RESULTS, Ingredient, Layout, Role, ingredient_of, read_columns
from femtim.readers.batches.weights import Weighed, read_weights
from femtim.readers.blocks import NumberBlock
from femtim.readers.columns import Wanted
from femtim.readers.hints import Hints
from femtim.readers.numbers import MISSING, is_number, proven_marks
from femtim.readers.sheets import Sheet, read_sheets
from femtim.readers.tables import column_in_si, only_one_sheet, table_blocks
from femtim.spec.note import Note, Notes
from femtim.text import listing

_NO_FLOW = re.compile(
    r"(?:no|not|(?:does|did|would|will|could) ?n[o']t|can ?not|won't)[- ]*(?:flow|mix)\w*|unmixable|jammed|"
    r"too (?:thick|dry|stiff|viscous)|dry|crumbl\w+",
    re.IGNORECASE,
)
_SHORE = re.compile(
    r"(?:shore|durometer|hardness)[\s(\[_-]*(?:shore)?[\s_-]*(0{2,3}|o{2,3}|[a-z])\b", re.IGNORECASE
)


class Measured(NamedTuple):
    value: float  # in SI. The viscosity of a batch that did not flow is infinite
    error: float = 0.0  # the relative standard deviation, if the cell has one


@dataclass(frozen=True, eq=False)
class Batch:
    name: str
    place: str  # in the file, for messages
    weighed: Weighed
    measured: dict[str, Measured]  # by the names of `RESULTS`, but for the hardness
    hardness: str = ""  # as typed, with its scale

    @property
    def was_mixed(self) -> bool:
        """Whether it has any result. One without is still to be made."""
        return bool(self.measured or self.hardness)


class BatchTable(NamedTuple):
    layout: Layout
    batches: list[Batch]
    notes: Notes = ()


def read_batches(path: Path, ingredients: Sequence[Ingredient], hints: Hints) -> BatchTable:
    """Every batch of a table whose columns are named after these ingredients, of which the matrix is the first."""
    block = _find_block(read_sheets(path, hints), ingredients, hints)
    if block.rows:
        block.check_width()
    layout = Layout(ingredients, read_columns(block, ingredients, hints), **_saved_as(block, hints))
    amounts = layout.places(Role.INGREDIENT)
    block = block.with_rows(
        [row for row in block.rows if any(is_number(block.sheet.cell(row, at)) for at in amounts)]
    )
    notes = [*block.notes, *_unread(block, layout)]
    weights, of_filler = read_weights(block, layout, hints)
    results = {layout.columns[place].result: place for place in layout.places(Role.RESULT)}
    hardnesses = _hardnesses(block, results.pop("hardness", None), hints)
    columns = {
        name: _measurements(block, place, RESULTS[name], hints, notes) for name, place in results.items()
    }
    batches = [
        Batch(
            name,
            block.sheet.place(row),
            weights[index],
            {result: found for result, column in columns.items() if (found := column[index])},
            hardnesses[index],
        )
        for index, (row, name) in enumerate(zip(block.rows, _names(block, layout), strict=True))
    ]
    return BatchTable(replace(layout, of_filler=of_filler), batches, tuple(notes))


def _find_block(sheets: list[Sheet], ingredients: Sequence[Ingredient], hints: Hints) -> NumberBlock:
    """The one table that has a column of a grade. It may be only a row of headings so far."""

    def has_grade(block: NumberBlock) -> bool:
        width = max((len(block.sheet.rows[row]) for row in block.header), default=0)
        return any(ingredient_of(block.heading(place).text, ingredients) for place in range(width))

    wanted = [Wanted(each.names[0], "mass", "|".join(each.names)) for each in ingredients]
    blocks = table_blocks(sheets, wanted)
    headings = (NumberBlock(sheet, [row]) for sheet in sheets for row in range(min(len(sheet.rows), 50)))
    found = list(filter(has_grade, blocks)) or blocks[:1] or [*filter(has_grade, headings)][:1]
    if not found or not found[0].header:
        names = listing([each.names[0] for each in ingredients])
        raise InputError(
            f"{sheets[0].name} holds no table of batches. Give a row for each batch, under headings such as "
            f'"{ingredients[-1].names[0]} (g)" for {names}'
        )
    only_one_sheet([block.sheet for block in found], hints)
    if len(found) > 1:
        starts = found[0].row_listing(sorted(block.top for block in found))
        raise InputError(
            f"{found[0].sheet.name} holds several tables, from {starts}. Join them under one header"
        )
    return found[0]


def _saved_as(block: NumberBlock, hints: Hints) -> dict[str, Any]:
    """The delimiter and the decimal mark in which more rows could be added to a table."""
    sheet = block.sheet
    delimiter = sheet.delimiter if sheet.delimiter.strip(" ") else ","
    marks = proven_marks(cell for row in block.rows for cell in sheet.rows[row])
    commas = hints.mark == "," or "," in marks or (delimiter == ";" and "." not in marks)
    return {"delimiter": delimiter, "decimal": "," if commas else ".", "across": sheet.source is not None}


def _unread(block: NumberBlock, layout: Layout) -> list[Note]:
    notes = []
    if unused := [place for place in layout.places(Role.OTHER) if place in block.columns]:
        notes.append(Note.reading("unused-columns", f"not used: {block.listing(unused)}"))
    named = {layout.columns[place].ingredient for place in layout.places(Role.INGREDIENT)}
    if absent := [
        each.names[0] for index, each in enumerate(layout.ingredients) if index and index not in named
    ]:
        notes.append(
            Note.reading("absent-grades", f"no column is of {listing(absent)}, so no batch holds any")
        )
    return notes


def _names(block: NumberBlock, layout: Layout) -> list[str]:
    """Each batch's label. Its line tells it from another of the same label, or stands for a missing one."""
    labels = next(map(block.cells, layout.places(Role.LABEL)), [""] * len(block.rows))
    counts, lines = Counter(labels), (block.row_listing([row]) for row in block.rows)
    return [
        line if not label else f"{label[:40]} ({line})" if counts[label] > 1 else label[:40]
        for label, line in zip(labels, lines, strict=True)
    ]


def _measurements(
    block: NumberBlock, place: int, wanted: Wanted, hints: Hints, notes: list[Note]
) -> list[Measured | None]:
    if not block.rows:
        return []
    # A unit that is given alone may be that of the amounts.
    units = [f"{name}={unit}" for name, unit in hints.named("unit", list(RESULTS)) if name == wanted.name]
    values, errors = column_in_si(block, place, wanted, [wanted], replace(hints, unit=units), notes)
    found: list[Measured | None] = []
    for row, cell, value, error in zip(block.rows, block.cells(place), values, errors, strict=True):
        where = f"{block.sheet.place(row)}, {block.label(place)}"
        if wanted.name == "viscosity" and _NO_FLOW.fullmatch(cell):
            found.append(Measured(math.inf))
        elif MISSING.fullmatch(cell):
            found.append(None)
        elif value > 0:
            found.append(Measured(float(value), float(np.nan_to_num(error / value))))
        else:
            other = ', or write "no flow"' if wanted.name == "viscosity" else ""
            raise InputError(
                f'{where}: "{cell[:40]}" is not a number above zero. Correct it, or empty the cell{other}'
            )
    return found


def _hardnesses(block: NumberBlock, place: int | None, hints: Hints) -> list[str]:
    """Each reading with its scale, which a cell may leave to the heading."""
    if place is None:
        return [""] * len(block.rows)
    headed = _SHORE.search(block.heading(place).text)
    scale = dict(hints.named("unit", list(RESULTS))).get("hardness") or (
        f"Shore {headed[1]}" if headed else ""
    )
    cells = ("" if MISSING.fullmatch(cell) else cell for cell in block.cells(place))
    readings = (re.fullmatch(r"([\d.,]+)(?: ?(?:±|\+/?-).*)?", cell) or cell for cell in cells)
    return [each if isinstance(each, str) else f"{each[1]} {scale}".strip() for each in readings]
