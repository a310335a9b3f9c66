"""The batches to mix next: a few unlike recipes, of which the best is expected to be as good as can be.

Each draw of the lab's correction is one way that the materials may really behave. A recipe is chosen for what it
adds, over all the draws, to those chosen before it. So the first is the likeliest to meet the target, and the
others succeed where it would fail, which is where they also teach the most.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femtim.search.chance import Prospects, prospects
from femtim.search.optimiser import Optimiser, Trial, distance, even_points
from femtim.search.space import Shares
from femtim.study.goals import PACKING

_COUNT = 3
_BEST_BLENDS, _OTHER_BLENDS = 30, 25
# Steps in the fraction from each blend's best, which reach further down, where a thicker paste would still flow.
_STEPS = (0.0, 0.003, 0.008, 0.015, 0.025, 0.04, -0.003, -0.008, -0.015, -0.025, -0.04, -0.06, -0.09)
_UNLIKE_SHARES, _UNLIKE_FRACTIONS = 0.06, 0.02
_EXCHANGES = 0.065, 0.11  # of share between two grades of the best blend
_NEW = 0.2  # of those distances, by which a proposal differs from a batch that has been made
_STAKE = 5.0  # where the goal is performance, a gain of 1 % is worth so many points of chance
_ALONE = 0.3  # the weight of a recipe's own prospects, so that none is only a hedge


class Proposal(NamedTuple):
    trial: Trial  # estimated
    chance: float


def propose(optimiser: Optimiser, made: Sequence[tuple[Shares, float]]) -> list[Proposal]:
    """The next batches, from an optimiser that has searched. `made` has the shares and fraction of each so far."""
    trials = [
        trial for trial in _candidates(optimiser) if all(max(_apart(trial, *batch)) >= _NEW for batch in made)
    ]
    if not trials:
        return []
    found = [prospects(optimiser.space.blend(trial.shares), trial) for trial in trials]
    losses = _losses(found, 1.0 if optimiser.targets.seeks_least else _STAKE)
    chosen: list[int] = []
    best = np.full(losses.shape[1], np.inf)
    while len(chosen) < _COUNT and len(unlike := _unlike(trials, chosen)):
        expected = np.minimum(losses[unlike], best).mean(axis=1) + _ALONE * losses[unlike].mean(axis=1)
        chosen.append(unlike[int(expected.argmin())])
        best = np.minimum(best, losses[chosen[-1]])
    return [Proposal(trials[index], found[index].chance) for index in chosen]


def _candidates(optimiser: Optimiser) -> Iterator[Trial]:
    """Recipes that are expected to flow: the best blends, their neighbours and an even spread, at many loadings."""
    space = optimiser.space
    blends = optimiser.leaders(_BEST_BLENDS)
    blends += [each for amount in _EXCHANGES for each in space.exchanges(blends[0], amount)]
    blends += [space.shares(point.tolist()) for point in even_points(space.dimension, _OTHER_BLENDS)]
    smooth = replace(optimiser, estimator=optimiser.estimator.smoothed())
    for shares in dict.fromkeys(blends):
        blend, centre = space.blend(shares), optimiser.best_loading(shares).fraction
        low, high = blend.fractions
        for fraction in dict.fromkeys(round(min(max(centre + step, low), high), 6) for step in _STEPS):
            trial = smooth.estimated(blend, fraction)
            if not trial.failed and trial.excesses.get(PACKING, 0.0) <= 0:
                yield trial


def _losses(found: Sequence[Prospects], stake: float) -> np.ndarray:
    """Each recipe's loss in each draw. It is under 1 within the limits, and there it follows the goal."""
    violations, scores = (
        np.array([each.violations for each in found]),
        np.array([each.log_scores for each in found]),
    )
    best = np.where(violations > 0, np.inf, scores).min(axis=0)
    return np.where(violations > 0, 1 + np.tanh(violations), np.tanh(stake * (scores - best)))


def _apart(trial: Trial, shares: Shares, fraction: float) -> tuple[float, float]:
    """How far two recipes are apart in their shares and in their fraction. From 1 they are unlike."""
    return distance(trial.shares, shares) / _UNLIKE_SHARES, abs(trial.fraction - fraction) / _UNLIKE_FRACTIONS


def _unlike(trials: Sequence[Trial], chosen: Sequence[int]) -> list[int]:
    """The recipes whose blend is unlike all those chosen; failing that, their fraction; or else the most unlike."""
    if not chosen:
        return list(range(len(trials)))
    apart = np.array([[_apart(trial, *trials[index][:2]) for index in chosen] for trial in trials])
    blends, either = apart[..., 0].min(axis=1), apart.max(axis=2).min(axis=1)
    for allowed in (blends >= 1, either >= 1):
        if allowed.any():
            return np.flatnonzero(allowed).tolist()
    return np.flatnonzero(either > 0.8 * either.max()).tolist()
