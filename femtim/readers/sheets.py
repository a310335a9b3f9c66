"""A text file or a workbook as rows of text."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

from femtim.errors import InputError
from femtim.readers.hints import Hints
from femtim.readers.numbers import BARE_NUMBER, PLUS_MINUS, is_number, parse_number
from femtim.text import LARGEST_TEXT, decode, read_bytes
from femtim.units import is_unit, plain

MOST_CELLS = 5_000_000

_RANGE = re.compile(r"[-+<>]=? ?[\d.,]+|[-+]?[\d.,]+ ?(?:[-+~]|to|\.\.) ?[\d.,]+ ?\D*")  # a class of sizes
_WORD = re.compile(r'"[^"]*"|(?:[^\s(\[]|\((?:[^()]|\([^()]*\)){0,80}\)|\[[^\]]{0,80}\]|[(\[])+')
_LONGEST_RANGE = 60
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True, eq=False)
class Sheet:
    """Cells of text; `rows[i]` is line i + 1. The delimiter is " " for any run of spaces, and "" in a workbook."""

    name: str  # the file and any sheet, for messages
    rows: list[list[str]]
    delimiter: str
    title: str = ""
    source: "Sheet | None" = None  # of a transposed sheet, whose `rows[i]` is the source's column i + 1

    @property
    def row_word(self) -> str:
        return "column" if self.source else "line"

    @property
    def column_word(self) -> str:
        return "line" if self.source else "column"

    def cell(self, row: int, column: int) -> str:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def place(self, row: int) -> str:
        return f"{self.name}, {self.row_word} {row + 1}"

    def transposed(self) -> "Sheet":
        """The sheet on its side, without the short lines around a table, which would become ragged columns."""
        widest = max((sum(map(bool, row)) for row in self.rows), default=0)
        rows = [
            row if sum(map(bool, row)) >= max(3, widest - 1) or _count_numbers(row) > 1 else []
            for row in self.rows
        ]
        return replace(self, rows=[list(column) for column in zip_longest(*rows, fillvalue="")], source=self)


def read_sheets(path: str | Path, hints: Hints) -> list[Sheet]:
    return sheets_of(read_bytes(path), str(path), hints)


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def sheets_of(content: bytes, name: str, hints: Hints) -> list[Sheet]:
    """The one sheet of a text file, or those of a workbook that the hints leave open."""
    if not is_workbook(content):
        return [_split(decode(content, name), name)]
    if content.startswith(_OLD_EXCEL):
        raise InputError(f"{name} is an old or a protected Excel file. Save it as plain .xlsx or as CSV")
    sheets = _workbook(content, name)
    if hints.sheet is None:
        return sheets
    wanted = str(hints.sheet).strip().casefold()
    chosen = [sheet for sheet in sheets if sheet.title.strip().casefold() == wanted]
    chosen = chosen or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
    if not chosen:
        titles = ", ".join(f'"{sheet.title}"' for sheet in sheets)
        raise InputError(f'{name} has no sheet "{hints.sheet}". It has {titles}')
    return chosen


def _split(text: str, name: str) -> Sheet:
    if text.count("\n") > MOST_CELLS:
        raise _too_large(name)
    lines = text.split("\n")
    if stated := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        lines[0], delimiter = "", stated[1]
    else:
        delimiter = _delimiter(lines)
    if delimiter != " ":
        if len(lines) + text.count(delimiter) > MOST_CELLS:
            raise _too_large(name)
        return Sheet(name, _delimited(lines, delimiter), delimiter)
    if sum(len(line.split(maxsplit=MOST_CELLS)) for line in lines) > MOST_CELLS:
        raise _too_large(name)
    rows = [_words(line) for line in lines]
    sample = rows[:: len(rows) // 2000 + 1]
    widths = Counter(len(row) for row in sample if _count_numbers(row) > 1)
    width = max(widths, key=widths.__getitem__, default=1)
    for index, row in enumerate(rows):
        if len(row) != width or not any(map(is_number, row)):
            rows[index] = _phrases(lines[index], width)
    return Sheet(name, rows, delimiter)


def _is_numeric(cell: str) -> bool:
    return is_number(cell) or (len(cell) < _LONGEST_RANGE and bool(_RANGE.fullmatch(cell)))


def _count_numbers(row: list[str]) -> int:
    return sum(map(_is_numeric, row))


def _delimiter(lines: list[str]) -> str:
    """The delimiter that yields the most numbers. Commas and spaces also stand inside cells, so come last."""
    filled = [line for line in lines if line.strip()]
    sample = [line[:2000] for line in filled[:: len(filled) // 200 + 1]]
    if _is_one_column_with_decimal_commas(sample):
        return ";"
    tables = {delimiter: _rows_of_numbers(sample, delimiter, fewest=2) for delimiter in "\t;|, "}
    if not any(tables.values()):
        tables = {delimiter: _rows_of_numbers(sample, delimiter, fewest=1) for delimiter in tables}
    if not any(tables.values()):  # as in a table that has only its headings so far
        return max("\t;|,", key="".join(sample).count)
    best = max("\t;|", key=lambda delimiter: len(tables[delimiter]))
    if 2 * len(tables[best]) >= max(map(len, tables.values())):
        return best
    return " " if _count_digits(tables[" "]) > _count_digits(tables[","]) else ","


def _rows_of_numbers(lines: list[str], delimiter: str, fewest: int) -> list[list[str]]:
    """The numbers that a delimiter yields from each line, where it yields at least the `fewest`."""
    rows = map(_words, lines) if delimiter == " " else _delimited(lines, delimiter)
    numbers = (list(filter(_is_numeric, row)) for row in rows)
    return [row for row in numbers if len(row) >= fewest]


def _count_digits(rows: list[list[str]]) -> int:
    return sum(len(cell.replace(" ", "").rstrip(",")) for row in rows for cell in row)


def _is_one_column_with_decimal_commas(lines: list[str]) -> bool:
    """Whether 0,31 and 0,59 are one column. Were they two, the first would not repeat itself as 0 does."""
    numbers = [line.strip() for line in lines if BARE_NUMBER.fullmatch(line.strip())]
    if len(numbers) < max(10, len(lines) / 2):
        return False
    heading = lines[max(0, [line.strip() for line in lines].index(numbers[0]) - 1)]
    if "," in heading and not is_number(heading.strip()):
        return False
    wholes = [number.partition(",")[0] for number in numbers if "," in number]
    return 2 * len(wholes) > len(numbers) and 2 * len(set(wholes)) < len(wholes)


def _delimited(lines: list[str], delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    while len(rows) < len(lines):
        start = len(rows)
        if '"' not in lines[start]:
            rows.append([plain(cell) for cell in lines[start].split(delimiter)])
            continue
        cells, length = _quoted_row(lines[start : start + 5], delimiter)
        rows.append([_unquoted(" ".join(plain(cell).split())) for cell in cells])
        rows += [[] for _ in range(length - 1)]
    return rows


def _quoted_row(lines: list[str], delimiter: str) -> tuple[list[str], int]:
    """The first row and its number of lines. A cell may hold line breaks, but a stray quote ends no row."""
    for length in range(1, len(lines) + 1):
        text = "\n".join(line.strip(" ") for line in lines[:length])
        with suppress(csv.Error):
            return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True)), length
    return lines[0].split(delimiter), 1


def _unquoted(cell: str) -> str:
    """A quote that only ends a cell stays: it is the sign for inches, or a double prime."""
    return cell.strip('"') if cell.startswith('"') else cell


def _words(line: str) -> list[str]:
    """Cells between spaces, with each unit and uncertainty kept beside its number."""
    words = line.split()
    if line.isascii() and all(map(BARE_NUMBER.fullmatch, words)):
        return words
    if aligned := _aligned_quantities(plain(line)):
        return aligned
    cells: list[str] = []
    for word in _WORD.findall(PLUS_MINUS.sub("±", " ".join(plain(line).split()))):
        may_be_unit = word == "%" or (len(word) > 1 and not BARE_NUMBER.fullmatch(word))
        if cells and may_be_unit and is_number(f"{cells[-1]} {word}"):
            cells[-1] += f" {word}"
        else:
            cells.append(_unquoted(word))
    return cells


def _aligned_quantities(line: str) -> list[str]:
    """The cells between wide gaps, if that keeps units such as "m" and "K in^2/W" whole and joins no numbers."""
    cells = re.split(r"\s{2,}", line)
    numbers = [parse_number(cell) for cell in cells if " " in cell]
    return cells if len(cells) > 1 and numbers and all(number and number.unit for number in numbers) else []


def _phrases(line: str, width: int) -> list[str]:
    """A line of a space-separated table as `width` headings, if some way of splitting it gives that many."""
    line = plain(line)
    if re.match(r"[#%!/]+\s*[-+.\d]", line):
        return [line]  # a row that has been commented out
    if not _are_units(line.split()):  # else a % is no comment sign
        line = line.lstrip("#%!/ ")
    words = _words(line)
    if _are_units(words):
        with_units = words
    else:
        with_units = []
        for word in words:
            if with_units and (word[:1] in "([/" or word == "%" or (len(word) > 1 and is_unit(word))):
                with_units[-1] += f" {word}"
            else:
                with_units.append(word)
    ways = (re.split(r"\s{2,}|\t", line), with_units, re.split(r"(?<=[)\]])\s+", line))
    return next((way for way in ways if len(way) == width), [line])


def _are_units(words: list[str]) -> bool:
    return all(is_unit(word.strip("()")) for word in words)


def _workbook(content: bytes, name: str) -> list[Sheet]:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > 4 * LARGEST_TEXT:
            raise _too_large(name)
        sheets, cells = [], 0
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for page in book.worksheets:
                page.reset_dimensions()  # some programs state them wrongly
                rows = []
                for row in page.iter_rows():
                    rows.append([_text(cell) for cell in row])
                    cells += len(row) + 1
                    if cells > MOST_CELLS:
                        raise _too_large(name)
                sheets.append(Sheet(f'{name}, sheet "{page.title}"', rows, "", page.title))
    except (InputError, MemoryError):
        raise
    except Exception:  # a damaged workbook can raise nearly anything
        raise InputError(f"{name} is damaged or is not an .xlsx workbook. Save it as .xlsx or CSV") from None
    return sheets


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else " ".join(plain(str(value)).split())
    percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    text = f"{value * 100 if percent else value:.15g}"
    # A fourth decimal keeps 1.234 from looking like thousands.
    if re.search(r"\.\d{3}$", text):
        text += "0"
    return f"{text} %" if percent else text


def _too_large(name: str) -> InputError:
    return InputError(f"{name} is larger than the limit of {MOST_CELLS:,} cells. Save only the part needed")
