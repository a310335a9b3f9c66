"""What a study leaves to be chosen, and the ordinary study that each choice makes of it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any, NamedTuple

from femtim.cells.registry import CELLS
from femtim.errors import InputError
from femtim.formulas.recipe import volume_fraction
from femtim.spec.table import Alternatives, Table, expanded, options, size
from femtim.study.application import Application, Block
from femtim.study.checks import check_goal, check_joints
from femtim.study.columns import FRACTIONS
from femtim.study.expand import Expansion
from femtim.study.goals import Targets
from femtim.study.powders import AMOUNTS
from femtim.study.recipe import CellRecipe, Composite, Specimen
from femtim.study.schema import TABLES
from femtim.study.study import Study

Shares = tuple[float, ...]  # one for each grade, summing to 1

_LEAST_SHARE = 0.01  # a grade with less is not worth weighing out
_LEAST_FRACTION, _MOST_FRACTION = 0.01, 0.99


class Span(NamedTuple):
    low: float
    high: float

    @property
    def is_open(self) -> bool:
        return self.low < self.high


@dataclass(frozen=True, eq=False)
class Blend:
    """One choice of the shares, with the volume fractions that the study allows it."""

    shares: Shares
    recipe: Composite
    application: Application
    pressure: float
    fractions: Span


class DesignSpace:
    """What a design may choose. A share or a fraction that is left out is free, and a swept one keeps to its sweep.

    Grades that are given in phr keep them. The first of these then stands for them all in `Shares`.
    """

    def __init__(self, study: Study) -> None:
        cell = _one_cell(study)
        self._study = study.with_values({"cell": cell})
        self.matrix_name = getattr(study.tables.matrix, "name", None)
        self.entries = getattr(cell.sizes, "blend", None) or ()
        self.amount_key = next(
            (key for key in AMOUNTS for entry in self.entries if key in entry.given), "share"
        )
        self._amounts = [_span(entry, self.amount_key) for entry in self.entries]
        self.bounds = self._phr_bounds() if self.amount_key == "phr" else self._share_bounds()
        self._open = [index for index, bounds in enumerate(self.bounds) if bounds.is_open]
        self._fraction_key = next((key for key in FRACTIONS if key in cell.given), FRACTIONS[0])
        given = _span(cell, self._fraction_key)
        self._fractions = given or Span(_LEAST_FRACTION, _MOST_FRACTION)
        self.chooses_fraction = self.amount_key != "phr" and self._fractions.is_open
        if not (self.dimension or self.chooses_fraction):
            raise InputError(
                "the study leaves nothing to choose. Remove the fraction, or the shares of two grades or more; "
                "or solve it as it is with `femtim run`",
                "cell",
            )
        self._blends: dict[Shares, Blend] = {}
        self.targets = self._settle_targets()

    @property
    def dimension(self) -> int:
        """The number of shares that can be chosen independently."""
        return max(len(self._open) - 1, 0)

    @property
    def chosen_grades(self) -> list[int]:
        by_phr = self.amount_key == "phr"
        return [i for i in self._open if self.dimension and not (by_phr and self._amounts[i])]

    @property
    def even_blend(self) -> Blend:
        return self.blend(self.shares([1 / (len(self._open) - index) for index in range(self.dimension)]))

    def shares(self, point: Sequence[float]) -> Shares:
        """The shares at a point of the unit cube: each open grade in turn takes that part of what it can."""
        shares = [bounds.low for bounds in self.bounds]
        left = 1 - math.fsum(bounds.low for bounds in self.bounds if not bounds.is_open)
        for place, index in enumerate(self._open):
            later = [self.bounds[each] for each in self._open[place + 1 :]]
            low = max(self.bounds[index].low, left - sum(bounds.high for bounds in later))
            high = min(self.bounds[index].high, left - sum(bounds.low for bounds in later))
            share = round(low + point[place] * (high - low), 3) if later else left
            if share < _LEAST_SHARE:
                share = low
            elif left - share < _LEAST_SHARE:
                share = high
            shares[index] = max(0.0, round(min(max(share, low), high), 9))
            left -= shares[index]
        return tuple(shares)

    def with_share(self, shares: Shares, grade: int, share: float) -> Shares | None:
        """One share changed, and the other open ones in proportion. None if that breaks their bounds."""
        others = [index for index in self._open if index != grade]
        total = sum(shares[index] for index in others)
        left = total + shares[grade] - share
        changed = list(shares)
        changed[grade] = share
        for index in others:
            changed[index] = round(left * (shares[index] / total if total else 1 / len(others)), 9) + 0.0
        return tuple(changed) if self._allows(changed) else None

    def exchanges(self, shares: Shares, amount: float) -> Iterator[Shares]:
        """Each blend within the bounds in which one open grade has given so much of its share to another."""
        for giver, taker in permutations(self._open, 2):
            changed = list(shares)
            changed[giver], changed[taker] = (
                round(shares[giver] - amount, 9),
                round(shares[taker] + amount, 9),
            )
            if self._allows(changed):
                yield tuple(changed)

    def _allows(self, shares: Sequence[float]) -> bool:
        return all(low <= each <= high for each, (low, high) in zip(shares, self.bounds, strict=True))

    def amounts(self, shares: Shares) -> list[float]:
        """Each grade's value of `amount_key`."""
        if self.amount_key != "phr":
            return list(shares)
        given = {index: amount.low for index, amount in enumerate(self._amounts) if amount}
        total = sum(given.values()) / shares[min(given)]
        return [given.get(index, round(share * total, 1)) for index, share in enumerate(shares)]

    def shares_of(self, volumes: Sequence[float], weights: Sequence[float]) -> Shares | None:
        """The shares of any blend with these amounts of the grades; None if the study's phr cannot express it."""
        if self.amount_key == "phr":
            return None
        amounts = volumes if self.amount_key == "share" else weights
        return tuple(round(amount / math.fsum(amounts), 9) for amount in amounts)

    def recipe(self, shares: Shares, fraction: float) -> Study:
        """The study with all its choices made."""
        chosen = (
            {"cell.weight_fraction": None, "cell.volume_fraction": fraction} if self.chooses_fraction else {}
        )
        return self._with_amounts(self.amount_key, self.amounts(shares)).with_values(chosen)

    def blend(self, shares: Shares) -> Blend:
        if shares not in self._blends:
            study = self._with_amounts(self.amount_key, self.amounts(shares))
            if self.chooses_fraction:
                study = study.with_values({f"cell.{self._fraction_key}": self._fractions.low})
            recipe, application, pressure = _one_case(study)
            self._blends[shares] = Blend(shares, recipe, application, pressure, self._fractions_of(recipe))
        return self._blends[shares]

    def grades(self) -> list[Composite]:
        """The recipe of each grade alone."""
        count = max(len(self.entries), 1)
        alone = (
            self._with_amounts("share", [float(i == grade) for i in range(count)]) for grade in range(count)
        )
        dilute = {"cell.weight_fraction": None, "cell.volume_fraction": _LEAST_FRACTION}
        return [_one_case(study.with_values(dilute))[0] for study in alone]

    def _with_amounts(self, key: str, amounts: Sequence[float]) -> Study:
        values: dict[str, float | None] = {}
        for number, amount in enumerate(amounts if self.entries else (), 1):
            values |= {
                f"cell.sizes.blend.{number}.{self.amount_key}": None,
                f"cell.sizes.blend.{number}.{key}": amount,
            }
        return self._study.with_values(values)

    def _fractions_of(self, recipe: Composite) -> Span:
        low = recipe.volume_fraction or 0.0
        if not self.chooses_fraction:
            return Span(low, low)
        formulation, high = recipe.formulation, self._fractions.high
        if self._fraction_key == "weight_fraction":
            densities = formulation.filler_density or 0.0, formulation.matrix.density or 0.0
            high = float(volume_fraction(high, *densities))
        return Span(low, min(high, _MOST_FRACTION / formulation.swelling))

    def _share_bounds(self) -> list[Span]:
        bounds = [amount or Span(0.0, 1.0) for amount in self._amounts] or [Span(1.0, 1.0)]
        least, most = map(math.fsum, zip(*bounds, strict=True))
        if least == most and least:  # parts, which need not sum to 1
            return [Span(low / least, low / least) for low, _ in bounds]
        if least > 1 + 1e-9 or most < 1 - 1e-9:
            raise InputError(
                f"the shares sum to between {least:g} and {most:g}. Change them so that they can sum to 1",
                "cell.sizes.blend",
            )
        return bounds

    def _phr_bounds(self) -> list[Span]:
        given = [amount for amount in self._amounts if amount]
        if any(amount.is_open for amount in given) or not any(amount.low for amount in given):
            raise InputError(
                "give a grade one phr above zero, or none to have it chosen. To bound a grade, use weight_share",
                "cell.sizes.blend",
            )
        bounds = [Span(0.0, 0.0) if amount else Span(0.0, 1.0) for amount in self._amounts]
        bounds[self._amounts.index(given[0])] = Span(_LEAST_SHARE, 1.0)
        return bounds

    def _settle_targets(self) -> Targets:
        """Name the goal in the study, and ask a cell for no more than the goal and the limits need."""
        blend = self.even_blend
        goal, limits = blend.application.targets.goal or "conductivity", blend.application.targets.limits
        if goal in ("loading", "cost") and not limits:
            raise InputError(
                f"the least {goal} needs a limit to meet, such as min_conductivity = 3", "optimum.goal"
            )
        values: dict[str, Any] = {"optimum.goal": goal}
        if any(name.endswith(("_modulus", "_hardness")) for name in limits):
            values["solver.properties"] = ("conductivity", "stiffness")
        elif isinstance(blend.recipe, CellRecipe):
            values["solver.properties"] = ("conductivity",)
        self._study = self._study.with_values(values)
        self._blends.clear()
        blend = self.even_blend
        recipe = blend.recipe.at(blend.fractions.low)
        blocks: list[Block] = [(Specimen.of(recipe, blend.pressure), [blend.application])]
        check_goal(blocks)
        check_joints(blocks, expansion := Expansion(self._study))
        expansion.faults.report(self._study.document.path)
        return blend.application.targets


def _one_cell(study: Study) -> Any:
    """The study's one [cell] table, with its one blend if it has any."""
    if study.tables.cell is None:
        raise InputError("a design needs [matrix], [filler] and [cell]: it chooses how to mix them", "cell")
    cell, *others = options(study.tables.cell)
    if others:
        raise InputError("a design has one [cell]. Design each in a study of its own", "cell")
    for key in (kind.file_key for kind in CELLS if kind.file_key in cell.given):
        raise InputError(
            "this file fixes the filler, so there is nothing to choose. Use `femtim run`", f"cell.{key}"
        )
    if isinstance(getattr(cell.sizes, "blend", None), Alternatives):
        raise InputError("a design has one blend. List every grade in it once", "cell.sizes.blend")
    return cell


def _one_case(study: Study) -> tuple[Composite, Application, float]:
    """The recipe, application and pressure of a study that sweeps nothing. Its cell is not packed to check it."""
    for table in TABLES:
        if size(getattr(study.tables, table)) > 1:
            swept = (path for path, count in study.swept.items() if count > 1)
            raise InputError(
                "a design chooses only the shares and the fraction. Give this one value",
                next(swept, table).removesuffix(".value"),
            )
    expansion = Expansion(study)
    blocks = list(expansion.blocks())
    expansion.faults.report(study.document.path)
    ((recipe, (application,)),) = blocks
    if not isinstance(recipe, Composite):
        raise InputError("a bare joint holds no material to design. Choose another model", "joint.model")
    return recipe, application, expansion.pressures[0]


def _span(table: Table, key: str) -> Span | None:
    """The least and the greatest of a key's values; None if it is not given."""
    if key not in table.given:
        return None
    values = list(expanded(table.given[key]))
    return Span(min(values), max(values))
