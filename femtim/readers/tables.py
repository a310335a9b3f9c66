"""Named columns of a user's table, in SI."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from femtim.arrays import Floats, Ints
from femtim.errors import InputError
from femtim.readers.blocks import NumberBlock, find_blocks, join_repeats
from femtim.readers.columns import BY_WORD, WRONG_UNIT, Assignment, Wanted, assign, column_unit, to_si_column
from femtim.readers.groups import all_columns, select_rows
from femtim.readers.headings import Heading
from femtim.readers.hints import Hints
from femtim.readers.sheets import MOST_CELLS, Sheet, read_sheets
from femtim.spec.note import Note, Notes
from femtim.text import listing

_MOST_LINES_ACROSS = 200


@dataclass(frozen=True, eq=False)
class ParsedTable:
    values: dict[str, Floats]  # without the optional columns that the file lacks
    uncertainties: dict[str, Floats]  # of the columns with cells such as 22.7 ± 0.5
    rows: Ints  # in the sheet
    notes: Notes
    block: NumberBlock
    columns: dict[str, int]  # in the block
    guessed: list[str]  # the names that neither a heading nor the user gave

    def heading(self, name: str) -> Heading:
        return self.block.heading(self.columns[name])

    def label(self, name: str) -> str:
        return self.block.label(self.columns[name])


def read_blocks(path: str | Path, wanted: Sequence[Wanted], hints: Hints) -> list[NumberBlock]:
    sheets = read_sheets(path, hints)
    blocks = table_blocks(sheets, wanted)
    if not blocks:
        raise no_table(path, sheets)
    return blocks


def no_table(path: str | Path, sheets: list[Sheet]) -> InputError:
    message = f"{path} holds no table: no row has two numbers"
    if any(sheet.title for sheet in sheets):
        message += ". Formulas count only once a spreadsheet program has saved their values"
    return InputError(message)


def table_blocks(sheets: list[Sheet], wanted: Sequence[Wanted]) -> list[NumberBlock]:
    """The blocks of all sheets, longest first. A sheet is read across if more of the wanted names run so."""
    blocks = []
    for sheet in sheets:
        ways = [join_repeats(find_blocks(sheet))]
        cells = len(sheet.rows) * max(map(len, sheet.rows), default=0)
        if len(sheet.rows) <= _MOST_LINES_ACROSS and cells <= MOST_CELLS:
            ways.append(find_blocks(sheet.transposed()))
        blocks += max(ways, key=lambda way: max((_names_found(block, wanted) for block in way), default=0))
    return sorted(blocks, key=lambda block: -len(block.rows))


def _names_found(block: NumberBlock, wanted: Sequence[Wanted]) -> int:
    """How many of the required columns a block's headings show. One alone, or units alone, prove nothing."""
    if not block.header:
        return 0
    scores = np.array(
        [[one.match(block, index) for index in block.columns] for one in wanted if one.required]
    )
    found = min(scores.any(axis=0).sum(), scores.any(axis=1).sum())
    is_named = ((scores >= BY_WORD) | (scores == WRONG_UNIT)).any()
    return int(found) if found > 1 and is_named else 0


def find_columns(blocks: list[NumberBlock], wanted: Sequence[Wanted], hints: Hints) -> Assignment:
    """The one block with the wanted columns, and where they are in it."""
    fitting, errors = [], []
    for block in select_rows(blocks, hints):
        try:
            fitting.append(assign(block, wanted, hints))
        except InputError as error:
            errors.append(error)
    if not fitting:
        raise errors[0]
    fitting = [one for one in fitting if not one.guessed] or fitting
    shortest = max(1, len(fitting[0].block.rows) // 10)
    rivals = [one.block for one in fitting if len(one.block.rows) > shortest]
    only_one_sheet([block.sheet for block in rivals], hints)
    if len(rivals) > 1:
        titles = [block.title for block in rivals]
        advice = "Keep only one"
        if all(titles) and len(set(titles)) == len(titles):
            advice = f"Choose from {listing(titles)}, as in {hints.advice('select', titles[0])}"
        starts = rivals[0].row_listing(sorted(block.top for block in rivals))
        raise InputError(f"{rivals[0].sheet.name} holds several tables, from {starts}. {advice}")
    return fitting[0]


def only_one_sheet(sheets: list[Sheet], hints: Hints) -> None:
    titles = list(dict.fromkeys(sheet.title for sheet in sheets))
    if len(titles) > 1:
        raise InputError(
            f"{sheets[0].name} is not the only one with such a table. Choose from {listing(titles)}, "
            f"as in {hints.advice('sheet', titles[0])}"
        )


def take_columns(blocks: list[NumberBlock], wanted: Sequence[Wanted], hints: Hints) -> ParsedTable:
    found = find_columns(blocks, wanted, hints)
    block, columns = found.block, found.columns
    block.check_width()
    notes = list(block.notes)
    for name in found.guessed if len(block.columns) > 1 else ():
        text = f"Read {block.label(columns[name])} as the {name.replace('_', ' ')}"
        notes.append(Note.reading("guessed-column", text))
    values, uncertainties = _read_columns(found, wanted, hints, notes)
    required = {column.name: columns[column.name] for column in wanted if column.required}
    keep = _whole_rows(block, required, values, notes)
    for name in [name for name in values if np.isnan(values[name][keep]).any()]:
        label = block.label(columns[name])
        if not np.isnan(values.pop(name)).all():
            notes.append(Note.reading("gaps-in-column", f"There are gaps in {label}, so it is not used"))
    notes += _unread_columns(found, wanted, hints)
    others = [other for other in blocks if _is_other_table(other, block)]
    if others and not hints.select:
        notes.append(unread_tables(others, block.sheet))
    return ParsedTable(
        {name: column[keep] for name, column in values.items()},
        {name: column[keep] for name, column in uncertainties.items() if name in values},
        np.array(block.rows)[keep],
        tuple(notes),
        block,
        {name: columns[name] for name in values},
        found.guessed,
    )


def _read_columns(
    found: Assignment, wanted: Sequence[Wanted], hints: Hints, notes: list[Note]
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The values and any uncertainties of every row, by name. An expendable column may give only a note."""
    names = [column.name for column in wanted]
    given = {name for key in ("column", "unit") for name, _ in hints.named(key, names)}
    values, uncertainties = {}, {}
    for column in wanted:
        if column.name not in found.columns:
            continue
        index = found.columns[column.name]
        try:
            values[column.name], scatter = column_in_si(found.block, index, column, wanted, hints, notes)
        except InputError as error:
            if not column.expendable or column.name in given:
                raise
            notes.append(Note.reading("unread-column", f"The {column.title} is not read: {error}"))
            continue
        if not np.isnan(scatter).all():
            uncertainties[column.name] = scatter
    return values, uncertainties


def column_in_si(
    block: NumberBlock, index: int, column: Wanted, wanted: Sequence[Wanted], hints: Hints, notes: list[Note]
) -> tuple[Floats, Floats]:
    """A column's values, and the uncertainties typed beside them."""
    numbers, heading = block.numbers(index, hints), block.heading(index)
    where = f"{block.sheet.name}, {block.label(index)}"
    unit = column_unit(heading, column, wanted, hints, where)
    values = to_si_column(numbers, heading, unit, column, hints, where, notes)
    if np.isnan(numbers.uncertainties).all():
        return values, numbers.uncertainties
    lowered = numbers._replace(values=numbers.values - numbers.uncertainties)
    return values, values - to_si_column(lowered, heading, unit, column, hints, where, [])


def _whole_rows(
    block: NumberBlock, required: dict[str, int], values: dict[str, Floats], notes: list[Note]
) -> Ints:
    """The rows with every required number. Gaps and remarks are passed over, but a mistyped number is not."""
    known = np.array([~np.isnan(values[name]) for name in required])  # (columns, rows)
    keep = np.flatnonzero(known.all(axis=0))
    if not len(keep):
        raise InputError(
            f"{block.sheet.name}: no row has a number in each of {block.listing(required.values())}"
        )
    skipped = []
    for position in np.flatnonzero(~known.all(axis=0)):
        row, has_number, above_last = block.rows[position], known[:, position].any(), position < keep[-1]
        for column in required.values():
            block.refuse_mistyped(row, column, inside=bool(above_last and has_number))
        if has_number or above_last or re.search(r"\d", "".join(block.sheet.rows[row])):
            skipped.append(row)
    if skipped:
        text = f"Left out for lack of a number: {block.row_listing(skipped)}"
        notes.append(Note.reading("rows-without-number", text))
    return keep


def _unread_columns(found: Assignment, wanted: Sequence[Wanted], hints: Hints) -> list[Note]:
    """Notes on the columns that are not read: first those that could be a wanted quantity, then the rest."""
    block, notes = found.block, []
    unused = [index for index in all_columns(block) if index not in found.columns.values()]
    given = dict(hints.named("column", [column.name for column in wanted]))
    for column in wanted:
        rivals = [i for i in block.columns if i in unused and column.match(block, i) >= BY_WORD]
        if rivals and column.name not in given:
            notes.append(_rivals_note(found, column, rivals, hints))
            unused = [index for index in unused if index not in rivals]
    if unused:
        notes.append(Note.reading("unused-columns", f"Not used: {block.listing(unused)}"))
    return notes


def _rivals_note(found: Assignment, column: Wanted, rivals: list[int], hints: Hints) -> Note:
    block = found.block
    if column.name in found.columns:
        choice = f"The {column.title} is taken from {block.label(found.columns[column.name])}, and not"
    else:
        choice = f"More than one column could be the {column.title}, so it is not taken"
    advice = hints.advice("column", f"{column.name}={rivals[0] + 1}")
    return Note.reading("rival-columns", f"{choice} from {block.listing(rivals)}. To choose, give {advice}")


def _is_other_table(other: NumberBlock, read: NumberBlock) -> bool:
    """Whether a block is a table besides the one that is read. A smaller block above that is its preamble."""
    if other.sheet is not read.sheet or other.top > read.top:
        return True
    return other.top < read.top and len(other.rows) >= len(read.rows)


def unread_tables(blocks: list[NumberBlock], read: Sheet) -> Note:
    places = [
        block.row_listing([block.top]) if block.sheet.title == read.title else f'sheet "{block.sheet.title}"'
        for block in sorted(blocks, key=lambda block: block.top)
    ]
    return Note.reading("unused-tables", f"Not used: the table on {listing(list(dict.fromkeys(places)))}")
