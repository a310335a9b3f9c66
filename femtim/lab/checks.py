"""Each measurement beside its prediction from the other batches, and those that disagree with the rest."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from femtim.arrays import Floats
from femtim.learning.posterior import likely_range, median

_MOST_ALONE, _FOLDS = 20, 5  # a longer table than the first is left out in so many parts
_UNLIKELY = 0.012  # the chance that any batch misses by as much, below which that batch disagrees
_LEAST_OTHERS = 3  # fewer batches than this cannot outvote one
_BLUR = 0.25  # of the draws' spread. It gives a chance to what lies beyond every draw

# From the places of the batches to learn from, a function that draws the logarithm of another's measurement.
Learner = Callable[[Sequence[int]], Callable[[int], Floats]]


class Check(NamedTuple):
    """One measurement in SI, the model's own value, and what the other batches predict for it."""

    batch: str
    measured: float
    model: float
    predicted: float
    low: float  # four measurements in five lie between these two
    high: float
    disagrees: bool = False

    @property
    def miss(self) -> float:
        """The size of the logarithm of predicted over measured."""
        return abs(math.log(self.predicted / self.measured))


def checked(
    names: Sequence[str], measured: Sequence[float], model: Sequence[float], learner: Learner
) -> tuple[list[Check], list[int]]:
    """The check of each batch, and the places of the batches that agree. The worst is set aside first."""
    kept, logs = list(range(len(names))), np.log(measured)
    while True:
        draws = _from_the_others(kept, learner)
        chances = {place: _chance_of_miss(own, logs[place]) for place, own in draws.items()}
        unlikely = [
            place
            for place in sorted(chances, key=chances.__getitem__)
            if chances[place] * len(kept) < _UNLIKELY
        ]
        spare = len(kept) - max(_LEAST_OTHERS, math.floor(0.75 * len(names)))
        if not unlikely or spare < 1:
            break
        # In a short table one bad batch makes its neighbours look bad too.
        worst = unlikely[: spare if len(kept) > _MOST_ALONE else 1]
        kept = [place for place in kept if place not in worst]
    if len(kept) < len(names):
        draw = learner(kept)
        draws |= {place: draw(place) for place in range(len(names)) if place not in kept}
    checks = []
    for place, own in sorted(draws.items()):
        predicted, low, high = (math.exp(each) for each in (median(own), *likely_range(own)))
        checks.append(
            Check(names[place], measured[place], model[place], predicted, low, high, place not in kept)
        )
    return checks, kept


def _from_the_others(places: list[int], learner: Learner) -> dict[int, Floats]:
    draws: dict[int, Floats] = {}
    if len(places) < 2:
        return draws
    folds = len(places) if len(places) <= _MOST_ALONE else _FOLDS
    for fold in (places[start::folds] for start in range(folds)):
        draw = learner([place for place in places if place not in fold])
        draws |= {place: draw(place) for place in fold}
    return draws


def _chance_of_miss(draws: Floats, measured: float) -> float:
    """The chance of a measurement as far out on either side. Of two that have none, the further gets less."""
    finite = draws[np.isfinite(draws)]
    if not len(finite):
        return 1.0  # a batch that flows is no error, however surely the others say that it jams
    width = _BLUR * finite.std()
    below = float(ndtr((measured - draws) / width).mean())
    return 2 * min(below, 1 - below) - 1e-9 * abs(measured - np.median(finite)) / width
