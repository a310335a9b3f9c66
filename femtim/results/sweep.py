"""A study's rows, arranged for comparison.

A design is a kind of cell, with whatever tells it from others of its name. A condition is one combination
of the other swept inputs, such as pressure and thickness. The objective is the result by which designs
are compared in each condition.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from femtim.results.checks import is_check
from femtim.results.data import ReportData
from femtim.results.quantities import Quantity, quantity, typed_fraction
from femtim.spec.column import Column
from femtim.spec.columns import COLUMNS
from femtim.study.columns import FRACTIONS, input_column
from femtim.study.goals import GOALS
from femtim.text import listed

DESIGN = "design"  # the column that is added to name each kind of cell
FRACTION, RESISTANCE, CONDUCTIVITY, MODULUS = "volume_fraction", "R_joint_m2K_W", "k_tim_W_mK", "E_tim_Pa"
OPTIMAL_FRACTION, OPTIMAL_RESISTANCE = f"optimal_{FRACTION}", f"optimal_{RESISTANCE}"
CHECK = "check"  # the column that is added to mark a formula beside a cell
_LEADING_INPUTS = (*FRACTIONS, "pressure_Pa", "thickness_m")  # the first choices for a figure's axes
_CELL_COLUMNS = ("cell", "shape", "arrangement", "model")
_METHOD_INPUTS = {"threshold", "seed", "count", "tolerance", "order", "assembly"}  # no choice of material
# An input that only some cells sweep makes a design of each value, if it has no more values than this.
_MAX_VARIANTS = 4


@dataclass(frozen=True, eq=False)
class Sweep:
    """The rows of one convention, indexed by their position in the study's table.

    `inputs` are the columns that vary, besides the design. Each is blank where it does not apply.
    """

    rows: pd.DataFrame
    optima: pd.DataFrame
    inputs: list[str]
    quantities: Mapping[str, Quantity]
    data: ReportData
    convention: str = ""  # named only if the study has several
    fraction: str = FRACTION  # the column of the amount of filler, by volume or by weight as it was typed

    @property
    def optimal_fraction(self) -> str:
        return f"optimal_{self.fraction}"

    def has(self, column: str) -> bool:
        return column in self.rows and bool(self.rows[column].notna().any())

    @cached_property
    def objective(self) -> str:
        """The result by which designs are judged."""
        return next(filter(self.has, (RESISTANCE, CONDUCTIVITY)), MODULUS)

    @property
    def goal(self) -> Column:
        """The result by which the best row is chosen: that of [optimum], or else the objective."""
        named = GOALS.get(self.data.targets_of(0).goal or "")
        return named if named and self.has(named.name) else COLUMNS[self.objective]

    @property
    def seeks_resistance(self) -> bool:
        return self.data.targets_of(0).goal in (None, "joint_resistance")

    @cached_property
    def limits(self) -> dict[str, float]:
        """The limits of [optimum] that are not swept."""
        limits = self.data.targets_of(0).limits
        return {
            name: limits[name] for name in limits if input_column(f"optimum.{name}") not in self.data.swept
        }

    @property
    def optimised(self) -> bool:
        """Whether designs are compared at their fractions of least resistance."""
        return self.seeks_resistance and len(self.optima) > 0

    @cached_property
    def feasible(self) -> pd.DataFrame:
        """The rows that were solved and are within the study's limits, without the checks."""
        rows = self.rows[self.rows[self.objective].notna() & ~self.rows[CHECK]]
        return rows[within_limits(rows)]

    @cached_property
    def contenders(self) -> pd.DataFrame:
        """The feasible rows that can be mixed; or all of them, if none can."""
        mixable = self.feasible.drop(index=list(self.data.unmixable), errors="ignore")
        return self.feasible if mixable.empty else mixable

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """Each design's best in each condition, with a `score` that is lower for the better."""
        if self.optimised:
            return self.optima.assign(score=self.optima[OPTIMAL_RESISTANCE])[~self.optima[CHECK]]
        return self.contenders.assign(
            score=self.contenders[self.objective].map(COLUMNS[self.objective].score)
        )

    @property
    def varies_method_only(self) -> bool:
        return len(self.rivals) == 1 and bool(self.inputs) and set(self.inputs) <= _METHOD_INPUTS

    @property
    def conditions(self) -> list[str]:
        """The inputs whose values make a condition. An optimised fraction is a result, so not one of them."""
        return [name for name in self.inputs if not (self.optimised and name == self.fraction)]

    @cached_property
    def partial_inputs(self) -> list[str]:
        """The swept columns that have one value in some rows and none in others, as in a list of unlike tables."""
        swept = [name for name in self.data.swept if name in self.rows and name != "convention"]
        named = _design_columns(self.rows, swept)
        return [
            name
            for name in swept
            if name not in named and self.rows[name].nunique() == 1 and self.rows[name].hasnans
        ]

    @cached_property
    def designs(self) -> list[str]:
        return list(self.rows[DESIGN].unique())

    @cached_property
    def rivals(self) -> list[str]:
        """The designs that compete, which a formula beside a cell does not."""
        return list(self.rows.loc[~self.rows[CHECK], DESIGN].unique())

    def best_designs(self, count: int) -> list[str]:
        """The designs that come closest to the best score, in the study's order, and then any checks."""
        scores = self.candidates.groupby(DESIGN)["score"].min().reindex(self.designs)
        chosen = set(scores.sort_values(kind="stable").index[:count])
        designs = [design for design in self.designs if design in chosen]
        return sorted(designs, key=lambda design: design not in self.rivals)

    @cached_property
    def reference(self) -> dict[str, Any]:
        """The value at which figures hold each input that they do not show: a middle one that solved."""
        rows = self.rows[self.rows[self.objective].notna()]
        values = {}
        for name in sorted(self.inputs, key=lambda name: name == self.fraction):  # the fraction last
            options = distinct(rows[name]) or distinct(self.rows[name])
            middle = (len(options) - 1) // 2
            values[name] = options[middle] if is_numeric(rows[name]) else options[0]
            rows = select(rows, {name: values[name]})
        return values

    def held_inputs(self, *free: str | None) -> dict[str, Any]:
        """The reference value of every input but the `free` ones."""
        return {name: self.reference[name] for name in self.inputs if name not in free}

    def extremes(self, name: str, columns: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The least and the greatest results as one input varies, for each combination of the others."""
        others = [each for each in (DESIGN, *self.inputs) if each != name]
        rows = self.rows[self.rows[name].notna() & self.rows[self.objective].notna()]
        rows = rows[~rows[CHECK]]
        one_group = np.zeros(len(rows))
        groups = rows.groupby(others or one_group, dropna=False, sort=False)[columns]
        several = (groups.size() > 1).to_numpy()
        return groups.min()[several], groups.max()[several]

    def describe(self, values: Mapping[str, Any]) -> str:
        """Inputs in words, such as "pressure 100 kPa and thickness 50 µm"."""
        given = [(self.quantities[name], value) for name, value in values.items() if pd.notna(value)]
        return listed([f"{each.words} {each.text(value)}" for each, value in given])


def sweeps_by_convention(data: ReportData) -> list[Sweep]:
    """A sweep for each convention in which something was solved: results of two conventions are not compared."""
    table = data.table.reset_index(drop=True)
    quantities = study_quantities(data)
    fraction = typed_fraction(table)
    swept = [fraction if name == FRACTION else name for name in data.swept]
    swept = [name for name in swept if name in table and name != "convention"]
    design_columns = _design_columns(table, swept)
    table = _with_designs(table, table, design_columns, quantities)
    table[CHECK] = is_check(table, table)
    if OPTIMAL_FRACTION in data.optima:
        optima = data.optima[data.optima[OPTIMAL_FRACTION].notna()]
        optima = _with_designs(optima, table, design_columns, quantities)
        optima[CHECK] = is_check(optima, table)
        if fraction != FRACTION and len(optima):
            optima = _near_optimal_by_weight(optima)
    else:
        optima = table.iloc[:0]
    conventions = distinct(table["convention"]) if "convention" in data.swept else []
    if len(conventions) < 2:
        conventions = [""]
    sweeps = []
    for convention in conventions:
        chosen = {"convention": convention} if convention else {}
        rows = select(table, chosen)
        inputs = _varying(rows, [name for name in swept if name not in design_columns])
        inputs, own_optima = _independent(rows, inputs), select(optima, chosen)
        sweep = Sweep(rows, own_optima, inputs, quantities, data, convention, fraction)
        if sweep.has(sweep.objective):
            sweeps.append(sweep)
    return sweeps


def _near_optimal_by_weight(optima: pd.DataFrame) -> pd.DataFrame:
    """The optima with their range within 1 % by weight. Odds by weight are a fixed multiple of those by volume."""

    def odds(column: str) -> pd.Series:
        return optima[column] / (1 - optima[column])

    density_ratio = odds("optimal_weight_fraction") / odds(OPTIMAL_FRACTION)
    ends = {name: density_ratio * odds(name) for name in ("within_1pct_from", "within_1pct_to")}
    return optima.assign(**{name: each / (1 + each) for name, each in ends.items()})


def study_quantities(data: ReportData) -> dict[str, Quantity]:
    """How to show each column of the study's tables."""
    frames = (data.optima, data.table)
    found = {name: quantity(name, frame[name], data.units, data.grades) for frame in frames for name in frame}
    return found | {DESIGN: quantity(DESIGN, ())}


def _design_columns(table: pd.DataFrame, swept: list[str]) -> list[str]:
    """The columns that tell one design from another."""
    columns = [name for name in _CELL_COLUMNS if name in swept or (name == "cell" and name in table)]
    if not columns:
        return []
    cells = table.groupby(columns, dropna=False, sort=False)
    variants = []
    for name in swept:
        if name in (*columns, *FRACTIONS):
            continue
        value_sets = {frozenset(values.dropna().unique()) for _, values in cells[name]}
        differs_between_cells = len(value_sets) > 1
        if differs_between_cells and max(map(len, value_sets)) <= _MAX_VARIANTS:
            variants.append(name)
    return columns + variants


def _varying(rows: pd.DataFrame, names: list[str]) -> list[str]:
    """The columns with several values: the leading inputs, then the rest from the most values down."""
    counts = {name: rows[name].nunique() for name in names}
    varying = [name for name in names if counts[name] > 1]
    leading = [name for name in _LEADING_INPUTS if name in varying]
    rest = [name for name in varying if name not in leading]
    return leading + sorted(rest, key=lambda name: -counts[name])


def _independent(rows: pd.DataFrame, inputs: list[str]) -> list[str]:
    """The inputs without those that only follow another, as the constants in a list of materials do."""

    def determines(first: str, second: str) -> bool:
        return bool(rows[[first, second]].drop_duplicates()[first].is_unique)

    kept: list[str] = []
    for name in sorted(inputs, key=lambda name: -rows[name].nunique()):
        if name in FRACTIONS or not any(determines(other, name) for other in kept if other not in FRACTIONS):
            kept.append(name)
    return [name for name in inputs if name in kept]


def _with_designs(
    frame: pd.DataFrame, table: pd.DataFrame, columns: list[str], quantities: Mapping[str, Quantity]
) -> pd.DataFrame:
    """The frame with each row's design: its cell, and whatever tells it from the table's others of that name."""
    if not columns:
        return frame.assign(**{DESIGN: ""})
    designs = table[columns].drop_duplicates()
    names = designs[columns[0]].fillna("").astype(str)
    for column in columns[1:]:
        ambiguous = (designs.groupby(names)[column].transform("nunique") > 1) & designs[column].notna()
        words = "" if column in _CELL_COLUMNS else f"{quantities[column].words} "
        suffixes = [f" ({words}{quantities[column].text(value, 6)})" for value in designs[column]]
        names = names + pd.Series(suffixes, designs.index).where(ambiguous, "")
    keys = [column for column in columns if column in frame]
    named = designs.assign(**{DESIGN: names})[[*keys, DESIGN]].drop_duplicates(keys)
    return frame.merge(named, on=keys, how="left").set_axis(frame.index)


def select(frame: pd.DataFrame, values: Mapping[str, Any]) -> pd.DataFrame:
    """The rows with these values, and those to which a value does not apply."""
    keep = np.ones(len(frame), dtype=bool)
    for name, value in values.items():
        if name in frame:
            keep &= ((frame[name] == value) | frame[name].isna()).to_numpy(dtype=bool)
    return frame[keep]


def within_limits(rows: pd.DataFrame) -> Any:
    """A mask of the rows that break none of the study's limits."""
    if "feasible" not in rows:
        return np.ones(len(rows), dtype=bool)
    return rows["feasible"].astype("boolean").fillna(True).to_numpy(dtype=bool)


def is_numeric(values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)


def distinct(values: pd.Series) -> list[Any]:
    """The distinct values: numbers rising, and text in the study's order."""
    distinct = values.dropna().unique().tolist()
    return sorted(distinct) if is_numeric(values) else distinct


def evenly_chosen(options: list[Any], count: int) -> list[Any]:
    """At most `count` of the options, evenly from the first to the last."""
    places = np.linspace(0, len(options) - 1, min(count, len(options))).round().astype(int)
    return [options[place] for place in places]
