"""The best recipe by the estimate: the shares by Nelder and Mead's method, and for each blend its best loading."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize, minimize_scalar

from femtim.results.curve import DIGITS, Point, next_fraction, without_rising_start
from femtim.results.limits import violation
from femtim.results.rows import Row
from femtim.search.estimate import Estimator
from femtim.search.space import Blend, DesignSpace, Shares
from femtim.spec.column import Column
from femtim.study.goals import FLOWING, PACKING, VISCOSITY_LIMITS, Targets

EXACT_LIMITS = (PACKING, *VISCOSITY_LIMITS)  # these need no cell, so the estimate has them exactly
_STEP = 10.0**-DIGITS
_FAILED = 1000.0  # the violation of a recipe that has no result
_NEAR_MISS = 5e-4  # in fraction: how closely the nearest miss is found
_STARTS = 2  # that are followed up: with every grade, and again with one left out
_NEARLY_EQUAL = 0.02  # in shares
_NEARBY = 0.1  # in shares: how far a ceiling that one cell has met is taken to hold
# The results that are monotonic in the fraction.
_MONOTONIC = "k_tim_W_mK", "volume_fraction", "cost_1_m3", "relative_viscosity", "viscosity_Pa_s"
# Where a search ends, in shares and in merit. A cell's estimate is good to about 1 %, and a formula is exact.
_EXACT, _ESTIMATED = {"xatol": 0.002, "fatol": 2e-4}, {"xatol": 0.015, "fatol": 2e-3}
_ROUGH = {"xatol": 0.03, "fatol": 4e-3}


class Trial(NamedTuple):
    """A recipe with its row, estimated or solved."""

    shares: Shares
    fraction: float
    row: Row
    excesses: Mapping[str, float]
    score: float

    @property
    def failed(self) -> bool:
        return self.row["status"] == "failed"

    @property
    def violation(self) -> float:
        return _FAILED if self.failed else violation(self.excesses)

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def point(self) -> Point:
        return Point.of(self.fraction, self.score, {"failure": math.inf} if self.failed else self.excesses)

    def rank(self) -> tuple[float, float]:
        return self.violation, self.score


def distance(first: Shares, second: Shares) -> float:
    return max(abs(a - b) for a, b in zip(first, second, strict=True))


def relative_size(limit: str) -> float:
    """The excess that a small relative error in k makes. A temperature's rise is about a tenth of its kelvins."""
    return 0.1 if limit == "max_junction_temperature" else 1.0


def most_viscosity(blend: Blend, targets: Targets) -> float | None:
    """The highest relative viscosity that the limits allow a blend; None if they set none."""
    scales = {"max_relative_viscosity": 1.0, "max_viscosity": blend.recipe.formulation.matrix_viscosity}
    allowed = (
        targets.limits[name] / scale for name, scale in scales.items() if scale and name in targets.limits
    )
    return min(allowed, default=None)


def fraction_at_viscosity(blend: Blend, viscosity: float) -> float:
    """The fraction at which a blend has a relative viscosity; 0 if the matrix alone has more."""
    formulation = blend.recipe.formulation

    def excess(fraction: float) -> float:
        return max(viscosity, 1) ** -0.5 - formulation.relative_viscosity(fraction) ** -0.5  # nearly linear

    if excess(0.0) >= 0:
        return 0.0
    return float(brentq(excess, 0.0, formulation.max_flow_fraction, xtol=1e-8))


@dataclass(eq=False)
class Optimiser:
    """The search for the best recipe by the estimate alone.

    `ceilings` are the fractions above which some blends' cells could not be packed or solved.
    `margin` is how far, relatively, to stay inside the limits that are only estimated.
    """

    space: DesignSpace
    estimator: Estimator
    targets: Targets
    goal: Column
    ceilings: Mapping[Shares, float]
    margin: float = 0.0
    tried: dict[Shares, Trial] = field(default_factory=dict, init=False)  # each at its best loading

    def judged(self, shares: Shares, fraction: float, row: Row, margin: float = 0.0) -> Trial:
        value = self.goal.value(row)
        excesses = {
            name: excess if name in EXACT_LIMITS else excess + margin * relative_size(name)
            for name, excess in self.targets.excesses(row).items()
        }
        return Trial(shares, fraction, row, excesses, math.inf if value is None else self.goal.score(value))

    def estimated(self, blend: Blend, fraction: float) -> Trial:
        beyond = fraction > self.ceiling(blend)
        row = {"status": "failed", "notes": ()} if beyond else self.estimator.row(blend, fraction)
        return self.judged(blend.shares, fraction, row, self.margin)

    def ceiling(self, blend: Blend) -> float:
        nearby = (top for shares, top in self.ceilings.items() if distance(shares, blend.shares) <= _NEARBY)
        return min(nearby, default=1.0)

    def best(self, rough: bool = False) -> Trial:
        """The best recipe, sought from the best few of many starts, since the packing limit has several peaks.

        A `rough` search follows up half as many, and ends sooner.
        """
        dimension = self.space.dimension
        if not dimension:
            return self.best_loading(self.space.shares([]))
        inner, outer = (sorted(points, key=self._merit) for points in _starts(dimension))
        ends = _EXACT if self.estimator.is_exact else _ROUGH if rough else _ESTIMATED
        followed = _STARTS // 2 if rough else _STARTS
        # Leaving out the coarsest grade can be a step change for the better, as it thins a bond line.
        for start in (*inner[:followed], *outer[:followed]):
            simplex = start + np.eye(dimension + 1, dimension, -1) * np.where(start < 0.5, 0.12, -0.12)
            options = {"initial_simplex": simplex, "maxfev": 50 * dimension, **ends}
            minimize(self._merit, start, method="Nelder-Mead", bounds=[(0, 1)] * dimension, options=options)
        return min(self.tried.values(), key=Trial.rank)

    def leaders(self, count: int) -> list[Shares]:
        """The best blends tried, but for the crowd of nearly equal ones in which a search ends."""
        blends: list[Shares] = []
        for trial in sorted(self.tried.values(), key=Trial.rank):
            if len(blends) < count and all(distance(trial.shares, each) > _NEARLY_EQUAL for each in blends):
                blends.append(trial.shares)
        return blends

    def best_loading(self, shares: Shares) -> Trial:
        if shares not in self.tried:
            self.tried[shares] = self._over_fractions(self.space.blend(shares))
        return self.tried[shares]

    def highest_fraction(self, blend: Blend) -> float:
        highest = min(blend.fractions.high, self.ceiling(blend))
        if limit := blend.recipe.formulation.max_flow_fraction:
            highest = min(highest, FLOWING * limit - _STEP / 2)
            if viscosity := most_viscosity(blend, self.targets):
                highest = min(highest, fraction_at_viscosity(blend, viscosity))
        return max(math.floor(highest / _STEP + 1e-6) * _STEP, blend.fractions.low)

    def _merit(self, point: np.ndarray) -> float:
        trial = self.best_loading(self.space.shares(point.tolist()))
        return math.log(max(trial.score, 1e-30)) if trial.feasible else 100 + trial.violation

    def _over_fractions(self, blend: Blend) -> Trial:
        if not self.space.chooses_fraction:
            return self.estimated(blend, blend.fractions.low)
        trials: dict[float, Trial] = {}

        def at(fraction: Any) -> Trial:
            fraction = round(float(fraction), DIGITS)
            if fraction not in trials:
                trials[fraction] = self.estimated(blend, fraction)
            return trials[fraction]

        false_minimum = blend.application.bond_line_vanishes
        fractions = np.linspace(blend.fractions.low, self.highest_fraction(blend), 17 if false_minimum else 5)
        samples = [at(fraction) for fraction in fractions]
        if false_minimum:
            curve = [Point(each.fraction, each.row.get("R_joint_m2K_W", math.inf)) for each in samples]
            samples = samples[len(samples) - len(without_rising_start(curve)) :]

        def trusted() -> list[Trial]:
            return [trials[each] for each in sorted(trials) if each >= samples[0].fraction]

        if not any(each.feasible for each in samples):  # seek the nearest miss, or a window between samples
            place = samples.index(min(samples, key=Trial.rank))
            low = samples[max(place - 1, 0)].fraction
            high = samples[min(place + 1, len(samples) - 1)].fraction
            falls_to_end = high == samples[place].fraction and (
                at(max(high - _NEAR_MISS, low)).violation > samples[place].violation
            )
            if low < high and not falls_to_end:
                options = {"xatol": _NEAR_MISS}
                minimize_scalar(lambda each: at(each).violation, bounds=(low, high), options=options)
        monotonic = self.goal.name in _MONOTONIC
        while True:
            fraction = next_fraction([each.point for each in trusted()], monotonic)
            if fraction is None or fraction in trials:
                return min(trusted(), key=Trial.rank)
            at(fraction)


def even_points(dimension: int, count: int) -> np.ndarray:
    """Random points of the unit cube, whose blends are spread evenly over the shares."""
    return 1 - np.random.default_rng(0).random((count, dimension)) ** (1 / np.arange(dimension, 0, -1))


def _starts(dimension: int) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Points of the unit cube: those whose blends have every grade, and those that lack some."""
    inner = even_points(dimension, 15 * dimension)
    outer = list(np.eye(dimension + 1, dimension))
    for axis, end in (*((axis, 0.0) for axis in range(dimension)), (dimension - 1, 1.0)):
        outer += [np.where(np.arange(dimension) == axis, end, point) for point in inner[: 4 * dimension]]
    return list(inner), outer
