"""The smooth functions of a recipe from which a correction is built."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.special import chdtri

from femtim.arrays import Floats

# The fraction by which the filler has most of its effect on a mixture's departure from the model.
FILLED = 0.15
_WAVES = 40
_LOADING_REACH, _SHARE_REACH = 0.4, 0.25  # over which a local departure fades


class Mix(NamedTuple):
    """A recipe by volume: the filler's fraction, and each grade's share of the filler."""

    fraction: float
    shares: tuple[float, ...]

    @property
    def loading(self) -> float:
        """The measure −ln(1 − φ), with which the logarithms of a mixture's properties grow about evenly."""
        return -math.log(1 - self.fraction)


class Spread(NamedTuple):
    """The prior standard deviation of each part of a function of the recipe."""

    matrix: float  # a constant, which the unfilled matrix has too
    level: float  # a constant of any well-filled mixture
    loading: float  # the slope against `Mix.loading`
    shares: float  # the slope against each share
    local: float  # what bends

    def with_trends(self, factor: float) -> Self:
        """The spread with its slopes and bends so many times as large."""
        return self._replace(
            loading=factor * self.loading, shares=factor * self.shares, local=factor * self.local
        )


@dataclass(frozen=True, eq=False)
class Basis:
    """A constant, slopes about a central recipe, and random waves whose sum is a Gaussian process."""

    loading: float
    shares: Floats

    @classmethod
    def around(cls, mixes: Sequence[Mix]) -> Self:
        """The basis whose slopes vanish in the middle of these recipes, so that one alone gives a plain factor."""
        return cls(np.mean([mix.loading for mix in mixes]).item(), np.mean([mix.shares for mix in mixes], 0))

    def at(self, mix: Mix) -> Floats:
        """Each function's value for a recipe. All but the first vanish with the filler."""
        filled = math.tanh(mix.fraction / FILLED)
        return np.concatenate([[1.0], filled * self._values(mix.loading - self.loading, mix.shares)])

    def of_powder(self, shares: tuple[float, ...]) -> Floats:
        """Each function's value for a property of the powder, which no loading changes."""
        return np.concatenate([[0.0], self._values(0.0, shares)])

    def deviations(self, spread: Spread) -> Floats:
        """The prior standard deviation of each function's weight."""
        return np.repeat(spread, [1, 1, 1, len(self.shares), 2 * _WAVES])

    def _values(self, loading: float, shares: tuple[float, ...]) -> Floats:
        offsets = np.concatenate([[loading], shares - self.shares])
        phases = self._wave_numbers @ offsets
        return np.concatenate([[1.0], offsets, np.cos(phases) / _WAVES**0.5, np.sin(phases) / _WAVES**0.5])

    @cached_property
    def _wave_numbers(self) -> Floats:
        """The random Fourier features (Rahimi and Recht 2007) of Matérn's covariance with ν = 3/2."""
        reaches = np.array([_LOADING_REACH, *[_SHARE_REACH] * len(self.shares)])
        normal = np.random.default_rng(0).standard_normal((_WAVES, len(reaches)))
        chi_squared = chdtri(3, (np.arange(_WAVES) + 0.5) / _WAVES)  # its quantiles, which need no luck
        return normal / reaches / np.sqrt(chi_squared / 3)[:, None]
