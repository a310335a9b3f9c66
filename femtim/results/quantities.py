"""The columns of a study as people read them: in words and symbols, and in units that suit their size."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from femtim.display import METRIC, display_unit, rounded, unit_suffix
from femtim.materials.properties import with_error
from femtim.spec.columns import ANY_COLUMN, COLUMNS
from femtim.text import listed

_INPUT_WORDS = {"filler_material": "filler", "matrix_material": "matrix", "design": "kind of cell"}


@dataclass(frozen=True)
class Quantity:
    """How a column is shown: as (SI value − zero) / size. `stem` is its name without the unit."""

    stem: str
    words: str
    symbol: str = ""
    unit: str = ""
    size: float = 1.0
    zero: float = 0.0

    def shown(self, values: Any) -> Any:
        """SI values in this quantity's unit."""
        return (np.asarray(values, dtype=float) - self.zero) / self.size

    def number(self, value: Any, digits: int = 3) -> str:
        """The value without its unit; empty if there is none."""
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if pd.isna(value):
            return ""
        if isinstance(value, str | int | np.integer) and self.size == 1 and not self.zero:
            return str(value)
        return rounded((value - self.zero) / self.size, digits)

    def text(self, value: Any, digits: int = 3) -> str:
        return f"{self.number(value, digits)} {self.unit}".strip()

    def estimate(self, row: Mapping[Any, Any], column: str) -> str:
        """A row's value without its unit, rounded to match its uncertainty at 95 % where that is known."""
        value, declared = row[column], COLUMNS.get(column)
        error, interval = (
            (row.get(declared.uncertainty), row.get(declared.interval)) if declared else (None, None)
        )
        if pd.isna(error) and pd.notna(interval) and value:
            error = interval / value
        if pd.isna(value) or pd.isna(error) or not error:
            return self.number(value)
        return with_error(float(self.shown(value)), error)


def quantity(column: str, values: Any, units: str = METRIC, grades: Sequence[str] = ()) -> Quantity:
    """The way to show a column that holds these values. `grades` are the names of a blend's entries."""
    suffix = unit_suffix(column)
    stem = column.removesuffix(f"_{suffix}") if suffix else column
    words, symbol = _INPUT_WORDS.get(stem) or _spelled_out(stem, grades), ""
    if column in ANY_COLUMN:
        words, symbol = ANY_COLUMN[column].words, ANY_COLUMN[column].symbol
    typical = 0.0
    if suffix:
        sizes = np.abs(pd.to_numeric(np.ravel(values), errors="coerce").astype(float))
        typical = float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else 0.0
    return Quantity(stem, words, symbol, *display_unit(column, typical, units))


def _spelled_out(stem: str, grades: Sequence[str]) -> str:
    """A key in words.

    >>> _spelled_out("blend_1_weight_share", ["AX-75"]), _spelled_out("blend_2_share", [])
    ('AX-75 weight share', 'grade 2 share')
    """
    words = re.sub("[_.]", " ", stem).replace("youngs", "Young's")
    if entry := re.fullmatch(r"blend (\d+) (.*)", words):
        name = dict(enumerate(grades, 1)).get(int(entry[1])) or f"grade {entry[1]}"
        return f"{name} {entry[2]}"
    return words


def result_text(row: Mapping[str, Any], column: str, units: str) -> str:
    """A row's value with its unit and, where known, its uncertainty at 95 %."""
    shown = quantity(column, row[column], units)
    return f"{shown.estimate(row, column)} {shown.unit}".strip()


def results_text(row: Mapping[str, Any], columns: Iterable[str], units: str) -> str:
    """The row's values of those columns that it has, such as "conductivity 3 W/(m K) and bond line 20 µm"."""
    present = [column for column in dict.fromkeys(columns) if column in row]
    return listed([f"{ANY_COLUMN[column].words} {result_text(row, column, units)}" for column in present])


def loading_text(volume_fraction: float, weight_fraction: float | None) -> str:
    by_weight = "" if weight_fraction is None else f" ({100 * weight_fraction:.1f} % by weight)"
    return f"{100 * volume_fraction:.1f} % by volume{by_weight}"


def typed_fraction(table: pd.DataFrame) -> str:
    """The column of the amount of filler, as the study gives it: by weight, or else by volume."""
    if "weight_fraction" in table and table["weight_fraction"].count() == table["volume_fraction"].count():
        return "weight_fraction"
    return "volume_fraction"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
