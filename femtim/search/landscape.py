"""The estimate around the chosen recipe: what viscosity buys, and how much the shares matter."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from femtim.search.optimiser import Optimiser, Trial, fraction_at_viscosity, most_viscosity
from femtim.search.space import Shares

FLAT = 0.02  # a recipe this close to the chosen one is as good
_MOST_VISCOUS = 1e5  # the trade-off is drawn no further
_RIVALS = 20  # blends


class TradeOff(NamedTuple):
    """k at each viscosity: of the chosen blend, and the highest of any blend tried. It is NaN where none solves."""

    viscosities: list[float]
    chosen: list[float]
    best: list[float]
    limit: float | None  # like the viscosities, it is over that of the matrix
    matrix_viscosity: float | None


class ShareProfile(NamedTuple):
    """The goal as one grade's share changes. It is NaN where the limits cannot be met."""

    grade: int
    chosen: float
    shares: list[float]
    values: list[float]
    flat: tuple[float, float]  # the unbroken range of shares that is as good as the chosen one


def trade_off(optimiser: Optimiser, chosen: Trial) -> TradeOff | None:
    if "max_packing_fraction" not in chosen.row:
        return None
    own = min(chosen.row.get("relative_viscosity", _MOST_VISCOUS), _MOST_VISCOUS)
    blend = optimiser.space.blend(chosen.shares)
    limit, unit = most_viscosity(blend, optimiser.targets), blend.recipe.formulation.matrix_viscosity
    highest = 10 * max(own, limit or 10)
    viscosities = sorted([*np.geomspace(2, min(highest, _MOST_VISCOUS), 20).tolist(), own])
    ranked = sorted(optimiser.tried.values(), key=Trial.rank)
    rivals = [trial.shares for trial in ranked[:: max(len(ranked) // _RIVALS, 1)]]
    smooth = _smoothed(optimiser)

    def conductivities(shares: Shares) -> list[float]:
        blend = optimiser.space.blend(shares)
        trials = (smooth.estimated(blend, fraction_at_viscosity(blend, each)) for each in viscosities)
        return [trial.row.get("k_tim_W_mK", np.nan) for trial in trials]

    curves = [conductivities(shares) for shares in (chosen.shares, *rivals)]
    return TradeOff(viscosities, curves[0], np.fmax.reduce(curves).tolist(), limit, unit)


def profiles(optimiser: Optimiser, chosen: Trial) -> Iterator[ShareProfile]:
    """The goal against each grade's share. The others keep their proportions, and each blend its best loading."""
    optimiser = _smoothed(optimiser)
    centre = optimiser.best_loading(chosen.shares)
    if not centre.feasible:
        return
    for grade in optimiser.space.chosen_grades:
        own = chosen.shares[grade]
        trials = {own: centre}
        for outwards in (range(math.floor(50 * own), -1, -1), range(math.ceil(50 * own), 51)):
            for blend in (optimiser.space.with_share(chosen.shares, grade, step / 50) for step in outwards):
                if (
                    blend is None
                    or not trials.setdefault(blend[grade], optimiser.best_loading(blend)).feasible
                ):
                    break
        shares = sorted(trials)
        values = [
            optimiser.goal.value(trials[each].row) if trials[each].feasible else None for each in shares
        ]
        worse = [
            share
            for share, trial in trials.items()
            if not trial.feasible or trial.score > (1 + FLAT) * centre.score
        ]
        below = max((share for share in worse if share < own), default=-1.0)
        above = min((share for share in worse if share > own), default=2.0)
        flat = [share for share in shares if below < share < above]
        yield ShareProfile(
            grade, own, shares, [np.nan if each is None else each for each in values], (flat[0], flat[-1])
        )


def _smoothed(optimiser: Optimiser) -> Optimiser:
    return replace(optimiser, estimator=optimiser.estimator.smoothed())
