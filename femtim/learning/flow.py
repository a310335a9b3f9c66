"""A lab's viscosities, as a factor on the model's and a shift of the fraction at which the paste jams.

The model's viscosity is a function of the crowding c = φ / φm, and diverges at c = 1. No smooth factor can move
that pole, so the lab's paste is taken to have ln η = ln η_model(c (1 − D)) + F, with D a smooth function of the
shares and F one of the recipe. For a given level of F, a measured viscosity tells the true crowding. The law is
linearised there, which leaves a linear regression for each level.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from femtim.arrays import Floats
from femtim.learning.basis import Basis, Mix, Spread
from femtim.learning.posterior import Regression, median, posterior_draws
from femtim.learning.ratio import NOISES, standard_normals
from femtim.powders.viscosity import crowded_viscosity

_STEP = 0.5  # between the levels of F that are tried
_LEVELS = (_STEP * np.arange(-6, 15)).tolist()
# The prior standard deviations of that level. Real pastes are far more often thicker than the model than thinner.
_THINNER, _THICKER = 0.8, 2.5
_FACTOR = Spread(matrix=0.1, level=_STEP / 2, loading=0.8, shares=0.8, local=0.08)
_SHIFT = Spread(matrix=0.0, level=1.0, loading=0.0, shares=1.5, local=0.6)
# The multiples of those spreads that a lab may have, with their odds.
_TRENDS = {0.5: 1.0, 2.0: 1.0}
_SHIFTS = {0.0003: 2.5, 0.01: 3.5, 0.04: 4.0}
_NOISE = 0.06
_NEAR_LIMIT = 0.01  # in crowding: how far, and how surely, a batch is placed on its own side of the limit
_MOST_SHIFT = 0.5
_SEED = 3


class Paste(NamedTuple):
    """A recipe as the model of viscosity sees it."""

    mix: Mix
    flow_limit: float
    intrinsic_viscosity: float

    @property
    def crowding(self) -> float:
        return self.mix.fraction / self.flow_limit

    def log_viscosity(self, crowding: Floats) -> Floats:
        """The logarithm of its relative viscosity, were it so crowded."""
        return np.log(crowded_viscosity(self.intrinsic_viscosity * self.mix.fraction, crowding))


class Mixed(NamedTuple):
    """A batch that a lab has tried to mix."""

    paste: Paste
    viscosity: float | None  # relative. It is infinite if the batch did not flow, and None if not measured
    error: float = 0.0  # the relative standard deviation that the lab states

    @property
    def is_measured(self) -> bool:
        return self.viscosity is not None and math.isfinite(self.viscosity)


class _Hypothesis(NamedTuple):
    level: float
    trend: float
    shift: float
    noise: float


@dataclass(frozen=True, eq=False)
class Flow:
    """Draws of the functions F and D. With no batches they are the prior's."""

    basis: Basis
    factors: Floats  # (draws, functions): the weights of F
    shifts: Floats  # those of D
    noise: Floats  # (draws,): how far one batch's measurement is from the mean of many, in ln η
    count: int  # of the measured viscosities
    placed: int  # the number of batches without one, that have moved the limit of flow

    @classmethod
    def learnt(cls, batches: Sequence[Mixed], basis: Basis) -> Self:
        """The posterior. A batch with no viscosity counts only if it would lie on the wrong side of the limit."""
        measured = [each for each in batches if each.is_measured]
        others = [each for each in batches if not each.is_measured]
        placed: list[Mixed] = []
        while True:
            flow = cls._posterior(measured, placed, basis)
            wrong = [each for each in others if flow.flows(each.paste) != (each.viscosity is None)]
            if not (new := [each for each in wrong if each not in placed]):
                return flow
            placed.append(max(new, key=lambda each: abs(each.paste.mix.fraction - flow.limit(each.paste))))

    @classmethod
    def _posterior(cls, measured: Sequence[Mixed], placed: Sequence[Mixed], basis: Basis) -> Self:
        batches, size = [*measured, *placed], len(basis.deviations(_FACTOR))
        of_recipes = np.array([basis.at(each.paste.mix) for each in batches]).reshape(-1, size)
        of_powders = np.array([basis.of_powder(each.paste.mix.shares) for each in batches]).reshape(-1, size)
        of_recipes[len(measured) :] = 0  # these tell only the crowding
        errors = np.array([each.error for each in measured])

        @cache
        def linearised(level: float) -> tuple[Floats, Floats, Floats]:
            filled = of_recipes[: len(measured), 1].tolist()
            lines = [_tangent(each, level * share) for each, share in zip(measured, filled, strict=True)]
            slopes, observed = np.array([*lines, *map(_beside_limit, placed)]).reshape(-1, 2).T
            means = level * (np.arange(2 * size) == 1)
            return np.hstack([of_recipes, -slopes[:, None] * of_powders]), observed, means

        @cache
        def deviations(trend: float, shift: float) -> Floats:
            return np.r_[basis.deviations(_FACTOR.with_trends(trend)), shift * basis.deviations(_SHIFT)]

        @cache
        def unexplained(noise: float) -> Floats:
            return np.r_[np.maximum(errors, noise * _NOISE), np.full(len(placed), _NEAR_LIMIT / 2)]

        def regression(hypothesis: _Hypothesis) -> Regression:
            level, trend, shift, noise = hypothesis
            return Regression(*linearised(level), deviations(trend, shift), unexplained(noise))

        weights, hypotheses = posterior_draws(_odds(), regression, _SEED)
        noise = _NOISE * np.array([each.noise for each in hypotheses]) * standard_normals(1, _SEED)[0]
        return cls(basis, weights[:, :size], weights[:, size:], noise, len(measured), len(placed))

    def limits(self, paste: Paste) -> Floats:
        """The fractions at which a recipe's powder may jam."""
        return _limits(self, paste.mix.shares, paste.flow_limit)

    def limit(self, paste: Paste) -> float:
        """The fraction from which a recipe's powder is more likely to jam than to flow."""
        return -median(-self.limits(paste))

    def flows(self, paste: Paste) -> bool:
        return paste.mix.fraction < self.limit(paste)

    def draws(self, paste: Paste) -> Floats:
        """The logarithms of the relative viscosities that a recipe may have; infinite where it jams."""
        crowding = paste.mix.fraction / self.limits(paste)
        return paste.log_viscosity(crowding) + self.factors @ self.basis.at(paste.mix)

    def measured(self, paste: Paste) -> Floats:
        """The logarithms of the relative viscosities that one batch of a recipe may be measured to have."""
        return self.draws(paste) + self.noise


@lru_cache(maxsize=8)  # a search asks for one powder at many loadings
def _limits(flow: Flow, shares: tuple[float, ...], model: float) -> Floats:
    shifts = flow.shifts @ flow.basis.of_powder(shares)
    return np.minimum(model / (1 - shifts.clip(max=_MOST_SHIFT)), 1 - _NEAR_LIMIT)


@cache
def _odds() -> dict[_Hypothesis, float]:
    def of_level(level: float) -> float:
        return math.exp(-((level / (_THICKER if level > 0 else _THINNER)) ** 2) / 2)

    return {
        _Hypothesis(level, trend, shift, noise): of_level(level)
        * _TRENDS[trend]
        * _SHIFTS[shift]
        * NOISES[noise]
        for level, trend, shift, noise in product(_LEVELS, _TRENDS, _SHIFTS, NOISES)
    }


def _tangent(batch: Mixed, factor: float) -> tuple[float, float]:
    """The law's tangent where it gives a batch's viscosity, were F this `factor`.

    Returns its slope against −D, and the batch's ln η less the tangent's value at D = 0.
    """
    assert batch.viscosity is not None
    paste, measured = batch.paste, math.log(batch.viscosity)
    if not paste.crowding:
        return 0.0, measured
    ends = min((1 - _MOST_SHIFT) * paste.crowding, 0.9), min((1 + _MOST_SHIFT) * paste.crowding, 1 - 1e-6)
    crowdings = 1 - np.geomspace(1 - ends[0], 1 - ends[1], 200)
    values = paste.log_viscosity(crowdings)
    place = min(int(np.searchsorted(values[1:], measured - factor)), len(values) - 2)
    slope = (values[place + 1] - values[place]) / (crowdings[place + 1] - crowdings[place])
    return slope * paste.crowding, measured - values[place] - slope * (paste.crowding - crowdings[place])


def _beside_limit(batch: Mixed) -> tuple[float, float]:
    """The same for the crowding of a batch that is just inside the limit if it flowed, and else just outside."""
    crowding = 1 - _NEAR_LIMIT if batch.viscosity is None else 1 + _NEAR_LIMIT
    return batch.paste.crowding, crowding - batch.paste.crowding
