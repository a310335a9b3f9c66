"""The blocks of numbers in a sheet, each with its headings, among titles, preambles and footers."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from femtim.arrays import Floats
from femtim.errors import InputError
from femtim.readers.headings import Heading, heading, only_unit
from femtim.readers.hints import Hints
from femtim.readers.numbers import MISSING, PLUS_MINUS, Number, is_number, parse_number, proven_marks
from femtim.readers.sheets import Sheet
from femtim.spec.note import Note
from femtim.text import listing
from femtim.units import plain

_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|sum|mean|average|avg|median|std?\.? ?dev\w*|std|sd|"
    r"min|max|summe|gesamt|mittelwert|合計|合计|平均)[.:]?",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"#(?![\w/]+[!?]?$)|//")  # but not #N/A
_WITH_DECIMAL_POINT = re.compile(r"[-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d{1,2})?")


class Numbers(NamedTuple):
    """The values, units and uncertainties in some cells, as typed: NaN or "" where a cell has none."""

    values: Floats
    units: list[str]
    uncertainties: Floats


@dataclass(eq=False)
class NumberBlock:
    """Rows under one header. Rows and columns are counted from 0 in the sheet."""

    sheet: Sheet
    header: list[int]
    rows: list[int] = field(default_factory=list)
    counts: Counter[int] = field(default_factory=Counter)  # of the numbers in each column
    notes: list[Note] = field(default_factory=list)
    title: str = ""  # the line of text above the header
    _headings: dict[int, Heading] = field(default_factory=dict, init=False)

    @cached_property
    def columns(self) -> list[int]:
        """The columns that hold numbers."""
        return sorted(self.counts)

    @property
    def top(self) -> int:
        return (self.header or self.rows)[0]

    def cells(self, column: int) -> list[str]:
        return [self.sheet.cell(row, column) for row in self.rows]

    def heading(self, column: int) -> Heading:
        if column not in self._headings:
            self._headings[column] = self._read_heading(column)
        return self._headings[column]

    def _read_heading(self, column: int) -> Heading:
        cells = [self.sheet.cell(row, column).lstrip("# ") for row in self.header]
        first = self._first_number(column)
        if first and first.uncertainty:  # "R ± SD" heads values, not their scatter
            cells = [re.sub(rf"{PLUS_MINUS.pattern}\w*", "", cell) for cell in cells]
        return heading(cells)

    def unit(self, column: int) -> str:
        """The unit in a column's heading, or else beside its first number."""
        first = self._first_number(column)
        return self.heading(column).unit or (first.unit if first else "")

    def _first_number(self, column: int) -> Number | None:
        numbers = (parse_number(self.sheet.cell(row, column)) for row in self.rows[:1000])
        return next(filter(None, numbers), None)

    def label(self, column: int) -> str:
        place = f"{self.sheet.column_word} {column + 1}"
        text = self.heading(column).text
        return f'{place} ("{text[:60]}")' if text else place

    def listing(self, columns: Iterable[int]) -> str:
        return listing([self.label(column) for column in columns])

    def row_listing(self, rows: Iterable[int]) -> str:
        return f"{self.sheet.row_word} {listing([str(row + 1) for row in rows])}"

    def find(self, wanted: str) -> int:
        """The column that a user named by its number or its heading."""
        if wanted.isdecimal() and int(wanted[:9]) - 1 in self.columns:
            return int(wanted[:9]) - 1
        found = matching(wanted, {column: self.heading(column) for column in self.columns})
        if len(found) != 1:
            raise InputError(
                f'{self.sheet.name} has {"more than one" if found else "no"} column of numbers "{wanted}". '
                f"Give the number of one of {self.listing(found or self.columns)}"
            )
        return found[0]

    def numbers(self, column: int, hints: Hints) -> Numbers:
        return read_numbers(self.sheet, [(row, column) for row in self.rows], hints, self.rows)

    def with_rows(self, rows: list[int]) -> "NumberBlock":
        return replace(self, rows=rows, notes=list(self.notes))

    def check_width(self) -> None:
        """Numbers beyond the header of a comma-separated file may be the halves of numbers with commas."""
        if self.sheet.delimiter != ",":
            return
        if self.sheet.source:
            lines = (self.cells(column) for column in self.columns if self.counts[column] > 1)
            if len({np.flatnonzero(np.array(cells) != "")[-1] for cells in lines if any(cells)}) > 1:
                raise split_numbers(self.sheet.name)
            return
        width = max(len(self.sheet.rows[row]) for row in self.header or self.rows[:1])
        for row in self.rows:
            if any(map(is_number, self.sheet.rows[row][width:])):
                raise split_numbers(self.sheet.place(row))

    def refuse_mistyped(
        self,
        row: int,
        column: int,
        inside: bool,
        fix: str = "Correct it, or empty the cell to leave the row out",
    ) -> None:
        """Text is an error inside a table, and wherever it starts like a number and has one beside it."""
        cell = self.sheet.cell(row, column)
        if is_number(cell) or MISSING.fullmatch(cell):
            return
        if inside or (re.match(r"[-+<>~=.,' ]*\d", cell) and any(map(is_number, self.sheet.rows[row]))):
            raise InputError(
                f'{self.sheet.place(row)}, {self.label(column)}: "{cell[:40]}" is not a number. {fix}'
            )


def split_numbers(where: str) -> InputError:
    return InputError(
        f"{where}: there are more numbers than columns. If commas stand inside numbers, save with "
        "semicolons between the columns; else give each column a heading, and each gap an n/a"
    )


def matching(wanted: str, headings: dict[int, Heading]) -> list[int]:
    """The headings that are the wanted text; failing that, those that hold it."""
    text = " ".join(plain(wanted).split()).casefold()
    whole = [key for key, h in headings.items() if text in (h.text.casefold(), h.name.strip().casefold())]
    return whole or [key for key, h in headings.items() if text in h.text.casefold()]


def find_blocks(sheet: Sheet) -> list[NumberBlock]:
    """A sheet's blocks. A row with two numbers belongs to one, and a header above such a row starts a new one."""
    blocks: list[NumberBlock] = []
    pending: list[int] = []  # the rows since the last one with two numbers
    for index, row in enumerate(sheet.rows):
        numeric = [column for column, cell in enumerate(row) if is_number(cell)]
        if len(numeric) > 1 and not _COMMENT.match(row[0]):
            if pending or not blocks:
                _place_pending(sheet, blocks, pending, numeric)
                pending = []
            blocks[-1].rows.append(index)
            blocks[-1].counts.update(numeric)
        elif any(row):
            pending.append(index)
    if blocks:
        blocks[-1].rows += pending
    for block in blocks:
        _leave_out_summaries(block)
    return [block for block in blocks if block.rows]


def _place_pending(sheet: Sheet, blocks: list[NumberBlock], pending: list[int], numeric: list[int]) -> None:
    """Start a block at any header among the rows above some numbers. Without one they join the last block."""
    header = _header(sheet, pending, numeric, first=not blocks)
    if not header and blocks:
        blocks[-1].rows += pending
    elif not header:
        blocks.append(NumberBlock(sheet, [], title=_title(sheet, pending)))
    else:
        above = [row for row in pending if row < header[0]]
        below = [row for row in pending if row > header[-1]]
        if blocks:
            blocks[-1].rows += _adjoining(blocks[-1], above)
        blocks.append(NumberBlock(sheet, header, below, title=_title(sheet, above)))


def single_column(sheet: Sheet, run: int) -> NumberBlock | None:
    """A block of one column, from where `run` rows in succession first hold just one number each."""
    filled = [index for index, row in enumerate(sheet.rows) if any(row) and not _COMMENT.match(row[0])]

    def shape(index: int) -> tuple[tuple[int, ...], int]:
        """Where a row has its values, and how many cells it fills. Those of "Step,0.5" differ from a height's."""
        row = sheet.rows[index]
        return tuple(column for column, cell in enumerate(row) if _is_value_or_gap(cell)), sum(map(bool, row))

    start = 0
    for (columns, _), alike in groupby(filled, shape):
        length = len(list(alike))
        if len(columns) == 1 and length >= run:
            header = _single_header(sheet, filled[start], columns[0])
            return NumberBlock(sheet, header, filled[start:], Counter({columns[0]: len(filled) - start}))
        start += length
    return None


def _single_header(sheet: Sheet, first: int, column: int) -> list[int]:
    """The text over a column, with the name above it if it is only a unit. A "label: value" is no heading."""
    rows = [row for row in range(first) if sheet.cell(row, column)]
    rows = [row for row in rows if not _is_value_or_gap(sheet.cell(row, column))][-2:]
    if rows and not only_unit(sheet.cell(rows[-1], column)):
        rows = rows[-1:]
    return [row for row in rows if not re.search(r"[:=]|[,;\s]\d", sheet.cell(row, column))]


def _is_value_or_gap(cell: str) -> bool:
    return bool(cell) and (is_number(cell) or bool(MISSING.fullmatch(cell)))


def join_repeats(blocks: list[NumberBlock]) -> list[NumberBlock]:
    """Blocks of one sheet that follow one another under the same header, as one."""
    joined: list[NumberBlock] = []
    for block in blocks:
        last = joined[-1] if joined else None
        if last is None or not block.header or _header_cells(block) != _header_cells(last):
            joined.append(block)
            continue
        between = range(last.rows[-1] + 1, block.top)
        last.rows += [row for row in between if row_text(block.sheet, row) == block.title != ""] + block.rows
        last.counts.update(block.counts)
        recurs = f"The header recurs on {block.row_listing([block.top])}; all rows are read as one table"
        last.notes += [*block.notes, Note.reading("repeated-header", recurs)]
    return joined


def _header_cells(block: NumberBlock) -> list[list[str]]:
    return [block.sheet.rows[row] for row in block.header]


def row_text(sheet: Sheet, row: int) -> str:
    """A row that holds words and no number, as one text; "" for any other."""
    cells = [cell for cell in sheet.rows[row] if not MISSING.fullmatch(cell)]
    return "" if any(map(is_number, cells)) else " ".join(cells)


def _title(sheet: Sheet, rows: list[int]) -> str:
    return next(filter(None, (row_text(sheet, row) for row in reversed(rows))), "")


def _adjoining(block: NumberBlock, rows: list[int]) -> list[int]:
    """The rows between two tables that follow the first without a gap."""
    return [row for offset, row in enumerate(rows, 1) if row == block.rows[-1] + offset]


def _header(sheet: Sheet, candidates: list[int], numeric: list[int], first: bool) -> list[int]:
    """The last row of words above the `numeric` columns, with the rows above it that it needs to be whole."""
    cells = {row: [sheet.cell(row, column) for column in numeric] for row in candidates}
    rows = [row for row in candidates if _is_header(sheet.rows[row], cells[row], most_numbers=0)]
    if not rows and first and candidates:  # a sample may be named by a number
        last = candidates[-1]
        is_header = _is_header(sheet.rows[last], cells[last], most_numbers=1)
        return [last] if is_header and is_number(cells[last][-1]) else []
    header = rows[-1:]
    for row in reversed(rows[-4:-1]):
        if not _needs_row_above(cells[header[0]], cells[row], header[0] - row):
            break
        header.insert(0, row)
    return header


def _is_header(row: list[str], over_numbers: list[str], most_numbers: int) -> bool:
    """Whether a row heads columns of numbers, over which it has these cells. A lone phrase is only a title."""
    texts = [cell for cell in row if not MISSING.fullmatch(cell) and not is_number(cell)]
    numbers = sum(map(is_number, over_numbers))
    if numbers > most_numbers or not any(cell in texts for cell in over_numbers):
        return False
    return len(texts) + numbers > 1 or "-" in row or only_unit(texts[0])


def _needs_row_above(top: list[str], above: list[str], distance: int) -> bool:
    """Whether a header's top cells need the cells that stand so many rows above, to be whole or to differ."""
    units_alone = all(only_unit(cell) for cell in top if cell)
    if distance > (2 if units_alone else 1):
        return False
    is_whole = all(cell and not only_unit(cell) for cell in top)
    tells_apart = len(set(top)) < len(top) and all(above)
    return tells_apart or not is_whole


def _leave_out_summaries(block: NumberBlock) -> None:
    """Leave out totals and means, and rows that are commented out."""
    rows = block.sheet.rows
    summaries = [row for row in block.rows if _SUMMARY.fullmatch(next(filter(None, rows[row])))]
    if summaries[:1] == block.rows[:1]:
        summaries = []  # they name the rows
    comments = [row for row in block.rows if _COMMENT.match(rows[row][0])]
    if summaries:
        text = f"Left out as a summary: {block.row_listing(summaries)}"
        block.notes.append(Note.reading("summary-rows", text))
    if with_numbers := [row for row in comments if re.match(r"[#/ ]*[-+.]?\d", rows[row][0])]:
        text = f"Left out as a comment: {block.row_listing(with_numbers)}"
        block.notes.append(Note.reading("comment-rows", text))
    left_out = {*summaries, *comments}
    block.rows = [row for row in block.rows if row not in left_out]


def read_numbers(sheet: Sheet, places: list[tuple[int, int]], hints: Hints, context: list[int]) -> Numbers:
    """The numbers at (row, column). The `context` rows help to say what 1,234 means."""
    cells = [sheet.cell(row, column) for row, column in places]
    found = Numbers(np.full(len(cells), np.nan), [""] * len(cells), np.full(len(cells), np.nan))
    mark = hints.mark or _decimal_mark(sheet, cells, context)
    for index, cell in enumerate(cells):
        if mark == "." and _WITH_DECIMAL_POINT.fullmatch(cell) and len(cell) < 60:
            found.values[index] = float(cell)  # the usual case, made quick
            continue
        number = parse_number(cell)
        if number is None:
            continue
        if number.mark is None and mark is None:
            raise InputError(
                f'{sheet.place(places[index][0])}: the mark in "{cell}" could be for decimals or thousands. '
                f"Give the decimal mark: {hints.advice('decimal', 'point')} or {hints.advice('decimal', 'comma')}"
            )
        value = number.value(mark or ".")
        if np.isnan(value):
            raise InputError(f'{sheet.place(places[index][0])}: "{cell}" is not a finite number')
        found.values[index], found.units[index] = value, number.unit
        if number.uncertainty:
            scale = abs(value) / 100 if number.uncertainty.unit == "%" else 1
            found.uncertainties[index] = scale * number.uncertainty.value(number.mark or mark or ".")
    return found


def _decimal_mark(sheet: Sheet, cells: list[str], context: list[int]) -> str | None:
    """The decimal mark that a column proves, or else its table; None if it is in doubt."""
    sample = cells[:: len(cells) // 2000 + 1]
    own = proven_marks(sample)
    table = (cell for row in context[:2000] for cell in sheet.rows[row])
    proven = own & {".", ","} or proven_marks(table) & {".", ","}
    if proven:
        return proven.pop() if len(proven) == 1 else None
    has_whole_numbers = "" in own  # 250, 500, 1.000 is in doubt
    if any("," in cell for cell in sample if is_number(cell)):
        return "," if sheet.delimiter == ";" and not has_whole_numbers else None
    return None if has_whole_numbers and sheet.delimiter != "," else "."
