"""Draws from the posterior of a linear model, where it is not known which of several priors and noises holds."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from femtim.arrays import Floats

DRAWS = 1000
Hypothesis = TypeVar("Hypothesis")


class Regression(NamedTuple):
    """The model `observed = functions @ weights + errors`, with independent normal weights and errors."""

    functions: Floats  # (observations, weights)
    observed: Floats
    weight_means: Floats
    weight_deviations: Floats
    error_deviations: Floats

    def log_evidence(self) -> float:
        """The logarithm of the probability density of the observations, but for a constant."""
        covariance, misses = self._covariance(), self.observed - self.functions @ self.weight_means
        return float(-misses @ np.linalg.solve(covariance, misses) - np.linalg.slogdet(covariance)[1]) / 2

    def drawn(self, pairs: int, random: np.random.Generator) -> Floats:
        """Pairs of weights (draws, weights), each pair opposite about the posterior's mean (Matheron's rule)."""
        gain = np.linalg.solve(self._covariance(), self.functions * self.weight_deviations**2)
        mean = self.weight_means + (self.observed - self.functions @ self.weight_means) @ gain
        weights = random.standard_normal((pairs, len(mean))) * self.weight_deviations
        errors = random.standard_normal((pairs, len(self.observed))) * self.error_deviations
        departures = weights - (weights @ self.functions.T + errors) @ gain
        return np.concatenate([mean + departures, mean - departures])

    def _covariance(self) -> Floats:
        scaled = self.functions * self.weight_deviations
        return scaled @ scaled.T + np.diag(self.error_deviations**2)


def posterior_draws(
    priors: dict[Hypothesis, float], regression: Callable[[Hypothesis], Regression], seed: int
) -> tuple[Floats, Sequence[Hypothesis]]:
    """The weights (draws, weights) and the hypothesis of each draw. `priors` has each hypothesis's odds."""
    hypotheses = list(priors)
    logs = np.array([np.log(priors[each]) + regression(each).log_evidence() for each in hypotheses])
    odds = np.cumsum(np.exp(logs - logs.max()))
    pairs = np.diff(np.round(odds / odds[-1] * DRAWS / 2), prepend=0).astype(int).tolist()
    random = np.random.default_rng(seed)
    chosen = [(each, count) for each, count in zip(hypotheses, pairs, strict=True) if count]
    weights = np.concatenate([regression(each).drawn(count, random) for each, count in chosen])
    # Quantities are learnt apart, so their draws must not be in any common order.
    order = random.permutation(DRAWS)
    of_draws = [each for each, count in chosen for _ in range(2 * count)]
    return weights[order], [of_draws[index] for index in order]


def median(draws: Floats) -> float:
    """The upper of the middle two draws, which unlike their mean is finite wherever half of the draws are."""
    return float(np.partition(draws, DRAWS // 2)[DRAWS // 2])


def likely_range(draws: Floats) -> tuple[float, float]:
    """The ends between which four draws in five lie."""
    places = [DRAWS // 10, DRAWS - 1 - DRAWS // 10]
    low, high = np.partition(draws, places)[places].tolist()
    return low, high
