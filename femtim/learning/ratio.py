"""The logarithm of a measured property over the model's, as a smooth function of the recipe."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from femtim.arrays import Floats
from femtim.learning.basis import Basis, Mix, Spread
from femtim.learning.posterior import DRAWS, Regression, posterior_draws

# A lab's trends and noise may be these multiples of the usual ones, with these odds.
TRENDS = {0.4: 3.0, 1.0: 5.0, 2.5: 2.0}
NOISES = {0.5: 2.5, 1.0: 5.0, 2.0: 2.0, 4.0: 0.5}


class Prior(NamedTuple):
    """What is expected of a property's ratio before any batch. The values are judged, not fitted."""

    spread: Spread
    noise: float  # the usual relative standard deviation between batches of one recipe
    seed: int


CONDUCTIVITY = Prior(Spread(matrix=0.05, level=0.35, loading=0.2, shares=0.25, local=0.03), 0.03, seed=1)
MODULUS = Prior(Spread(matrix=0.3, level=1.0, loading=0.8, shares=0.7, local=0.1), 0.08, seed=2)


class Observation(NamedTuple):
    mix: Mix
    log_ratio: float
    error: float = 0.0  # the relative standard deviation that the lab states


@dataclass(frozen=True, eq=False)
class Ratio:
    """Draws of a property's log ratio. With no observations they are the prior's."""

    basis: Basis
    weights: Floats  # (draws, functions)
    luck: Floats  # (draws,): how far one random packing is from the mean of many
    noise: Floats  # (draws,): how far one batch's measurement is from the mean of many
    count: int  # of the observations

    @classmethod
    def learnt(
        cls, observations: Sequence[Observation], prior: Prior, basis: Basis, scatter: float = 0.0
    ) -> Self:
        """The posterior. `scatter` is the relative standard deviation of the model's value between packings."""
        size = len(basis.deviations(prior.spread))
        functions = np.array([basis.at(each.mix) for each in observations]).reshape(-1, size)
        observed = np.array([each.log_ratio for each in observations])
        errors = np.array([each.error for each in observations])

        def regression(hypothesis: tuple[float, float]) -> Regression:
            trend, noise = hypothesis
            deviations = basis.deviations(prior.spread.with_trends(trend))
            unexplained = np.hypot(np.maximum(errors, noise * prior.noise), scatter)
            return Regression(functions, observed, np.zeros(size), deviations, unexplained)

        odds = {(trend, noise): TRENDS[trend] * NOISES[noise] for trend, noise in product(TRENDS, NOISES)}
        weights, hypotheses = posterior_draws(odds, regression, prior.seed)
        luck, noise = standard_normals(2, prior.seed)
        noises = prior.noise * np.array([multiple for _, multiple in hypotheses])
        return cls(basis, weights, scatter * luck, noises * noise, len(observations))

    def factor(self, mix: Mix) -> float:
        """The correction for a recipe, which is the geometric mean of its ratios."""
        return math.exp(self._mean_weights @ self.basis.at(mix))

    @cached_property
    def _mean_weights(self) -> Floats:
        return self.weights.mean(axis=0)

    def draws(self, mix: Mix) -> Floats:
        """The log ratios that the material of a recipe may have."""
        return self.weights @ self.basis.at(mix) + self.luck

    def measured(self, mix: Mix) -> Floats:
        """The log ratios that one batch of a recipe may be measured to have."""
        return self.draws(mix) + self.noise


def standard_normals(rows: int, seed: int) -> Floats:
    """Rows of normal draws, each with a mean of exactly 0 and a standard deviation of exactly 1."""
    draws = np.random.default_rng([seed, rows]).standard_normal((rows, DRAWS))
    return (draws - draws.mean(axis=1, keepdims=True)) / draws.std(axis=1, keepdims=True)
