"""A cell's properties without solving it: a formula, corrected by the cells that have been solved."""

import math
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from femtim.arrays import Floats
from femtim.formulas.recipe import equivalent_conductivity
from femtim.materials.properties import Properties
from femtim.powders.levels import APART, Part, into_levels, size_ratio
from femtim.powders.sizes import Sizes, single
from femtim.results.rows import Row, rows_from_samples
from femtim.search.space import Blend, Shares
from femtim.study.recipe import CellRecipe, Specimen

_THREE_POINT = 0.21  # the microstructural parameter ζ of random hard spheres, over their fraction
_SCATTER = 0.01  # of ln k between packings
# The correction's prior: the standard deviations of its constant part, its slope with the fraction and its smooth
# part, and the distance in shares and fraction over which that changes.
_CONSTANT, _SLOPE, _SMOOTH, _SMOOTH_DISTANCE = 1.0, 1.0, 0.08, 0.3
_SAME_PACKING = 0.01  # recipes this close share their scatter
_NOISE = 0.003  # the part of it that not even they share


class Estimator:
    """Rows as a run would give them. They are exact for a study whose cell is a formula.

    For a cell, ln k, ln E and ν are each a formula plus a Gaussian process over the shares and
    the fraction, which is fitted to the solved cells. Its size grows with −ln(1 − φ), so the bare matrix is exact.
    """

    def __init__(self, typical: Blend) -> None:
        self.is_exact = not isinstance(typical.recipe, CellRecipe)
        self._cuts = _cuts(_sizes(typical.recipe)) if isinstance(typical.recipe, CellRecipe) else []
        self._formulas: dict[Shares, _LevelFormula] = {}
        self._correction = _Correction()

    def row(self, blend: Blend, fraction: float) -> Row:
        recipe = blend.recipe.at(fraction)
        if isinstance(recipe, CellRecipe):
            samples = [recipe.finished(self.cell(blend, fraction))]
        else:
            samples = recipe.samples((), {})
        return next(rows_from_samples(Specimen(recipe, blend.pressure, ()), [blend.application], samples, {}))

    def cell(self, blend: Blend, fraction: float) -> Properties:
        """The estimate of a cell's own result, before any voids."""
        values = self._formula(blend).values(fraction) + self._correction.at(blend.shares, fraction)
        log_conductivity, log_modulus, poisson_ratio = values.tolist()
        properties = Properties("ok", conductivity=math.exp(log_conductivity))
        if not blend.recipe.has_modulus:
            return properties
        poisson_ratio = min(max(poisson_ratio, -0.5), 0.4999)
        return replace(properties, youngs_modulus=math.exp(log_modulus), poisson_ratio=poisson_ratio)

    @property
    def knows_stiffness(self) -> bool:
        """Whether the stiffness of any cell has been learnt."""
        return any(math.isfinite(log_modulus) for _, log_modulus, _ in self._correction.misses)

    def learn(self, blend: Blend, fraction: float, solved: Properties) -> None:
        """Correct the estimate by a solved cell's own result, before any voids."""
        estimates = self._formula(blend).values(fraction)
        logs = (math.log(each) if each else None for each in (solved.conductivity, solved.youngs_modulus))
        pairs = zip((*logs, solved.poisson_ratio), estimates, strict=True)
        misses = [math.nan if value is None else value - estimate for value, estimate in pairs]
        known = self._correction
        self._correction = _Correction([*known.points, (*blend.shares, fraction)], [*known.misses, misses])

    def smoothed(self) -> Self:
        """An estimator for drawing, without the luck of each packing, which would put spikes in the curves."""
        smooth = copy(self)
        smooth._correction = replace(self._correction, smooth=True)
        return smooth

    def _formula(self, blend: Blend) -> "_LevelFormula":
        assert isinstance(blend.recipe, CellRecipe)
        if blend.shares not in self._formulas:
            self._formulas[blend.shares] = _LevelFormula(blend.recipe, self._cuts)
        return self._formulas[blend.shares]


class _LevelFormula:
    """Each level of sizes as hard spheres in the matrix that the finer levels make.

    k is Torquato's three-point estimate, with each size's own material and interface resistance. E is the
    differential scheme's for rigid spheres, in series with the filler.
    """

    def __init__(self, recipe: CellRecipe, cuts: list[float]) -> None:
        self._matrix, self._swelling = recipe.matrix, recipe.formulation.swelling
        sizes = _sizes(recipe)
        fillers = [recipe.fillers[size.filler] for size in sizes]
        diameters = np.sqrt([size.lower * size.upper for size in sizes])
        shares = np.array([size.share for size in sizes])
        own = np.array([each.conductivity * each.conductivity_across**2 for each in fillers])
        resistances = np.array([each.interface_resistance for each in fillers])
        biots = 2 * self._matrix.conductivity * resistances / diameters
        equivalent = np.asarray(equivalent_conductivity(self._matrix.conductivity, np.cbrt(own), biots))
        level = np.searchsorted(cuts, diameters)
        self._levels = [(shares[level == each], equivalent[level == each]) for each in np.unique(level)]
        self._filler_compliance = float(shares @ [1 / (each.youngs_modulus or math.inf) for each in fillers])

    def values(self, fraction: float) -> Floats:
        """ln k, ln E and ν."""
        grains = fraction * self._swelling
        conductivity, filled = self._matrix.conductivity, 1 - grains
        for shares, particles in self._levels:
            filled += (volume := grains * shares.sum())
            phi = volume / filled
            contrast = shares @ ((particles - conductivity) / (particles + 2 * conductivity)) / shares.sum()
            third_order = 2 * (1 - phi) * _THREE_POINT * phi * contrast**2
            conductivity *= (1 + 2 * phi * contrast - third_order) / (1 - phi * contrast - third_order)
        unfilled = self._matrix.youngs_modulus or 1.0
        compliance = (1 - grains) ** 2.5 / unfilled + grains * self._filler_compliance
        return np.array([math.log(conductivity), -math.log(compliance), self._matrix.poisson_ratio or 0.0])


@dataclass(frozen=True)
class _Correction:
    points: list[tuple[float, ...]] = field(default_factory=list)  # the shares, then the fraction
    misses: list[list[float]] = field(default_factory=list)  # NaN for what a cell was not solved for
    smooth: bool = False

    def at(self, shares: Shares, fraction: float) -> Floats:
        if not self.points:
            return np.zeros(3)
        scatter = 0.0 if self.smooth else _SCATTER
        return _covariance(np.array([[*shares, fraction]]), np.array(self.points), scatter)[0] @ self._weights

    @cached_property
    def _weights(self) -> Floats:
        points, misses = np.array(self.points), np.array(self.misses)
        covariance = _covariance(points, points, _SCATTER) + _NOISE**2 * np.eye(len(points))
        weights = np.zeros(misses.shape)
        for column, known in enumerate(np.isfinite(misses).T):
            weights[known, column] = np.linalg.solve(covariance[np.ix_(known, known)], misses[known, column])
        return weights


def _covariance(first: Floats, second: Floats, scatter: float) -> Floats:
    squared = ((first[:, None] - second) ** 2).sum(axis=-1)
    growth = np.outer(np.log(1 - first[:, -1]), np.log(1 - second[:, -1]))
    linear = _CONSTANT**2 + _SLOPE**2 * np.outer(first[:, -1] - 0.5, second[:, -1] - 0.5)
    smooth = linear + _SMOOTH**2 * np.exp(-squared / (2 * _SMOOTH_DISTANCE**2))
    return growth * smooth + scatter**2 * np.exp(-squared / (2 * _SAME_PACKING**2))


def _sizes(recipe: CellRecipe) -> Sizes:
    return recipe.cell.idealised().sizes or single(recipe.particle.diameter or 1.0)


def _cuts(sizes: Sizes) -> list[float]:
    """The diameters between levels. They are the same for every blend, so that the estimate is continuous."""
    whole = Part(sizes, 1.0)
    if size_ratio(whole) < APART:
        return []
    parts = into_levels(whole, fits=lambda part, coarser: size_ratio(part) < APART)
    return [
        math.sqrt(max(size.upper for size in fine.sizes) * min(size.lower for size in coarse.sizes))
        for fine, coarse in pairwise(parts)
    ]
