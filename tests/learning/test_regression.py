"""The draws of a correction, against the closed forms of Bayesian regression and against planted truths."""

import math

import numpy as np
import pytest
from scipy import stats

from femtim.learning import ratio
from femtim.learning.basis import Basis, Mix
from femtim.learning.flow import Flow, Mixed, Paste
from femtim.learning.posterior import Regression, likely_range, median, posterior_draws
from femtim.learning.ratio import Observation, Ratio
from femtim.powders.viscosity import relative_viscosity

MIXES = [
    Mix(v, (s, 1 - s))
    for v, s in ((0.6, 0.7), (0.66, 0.7), (0.62, 0.5), (0.65, 0.6), (0.58, 0.8), (0.64, 0.8))
]


def constant(deviation):
    """Two observations of one constant, whose prior mean is 1."""
    return Regression(
        np.ones((2, 1)), np.array([3.0, 5.0]), np.ones(1), np.array([deviation]), np.full(2, 2.0)
    )


def test_draws_have_the_conjugate_mean_and_variance():
    draws = constant(2.0).drawn(20_000, np.random.default_rng(0))
    assert draws.mean() == pytest.approx((1 + 3 + 5) / 3)
    assert draws.var() == pytest.approx(4 / 3, rel=0.03)


def test_hypotheses_are_drawn_by_bayes_rule():
    priors = {0.1: 3.0, 4.0: 1.0}
    odds = [
        prior * stats.multivariate_normal([1, 1], deviation**2 + 4 * np.eye(2)).pdf([3, 5])
        for deviation, prior in priors.items()
    ]
    _, hypotheses = posterior_draws(priors, constant, seed=0)
    assert hypotheses.count(0.1) / len(hypotheses) == pytest.approx(odds[0] / sum(odds), abs=0.002)


def learnt(mixes, truth):
    observations = [Observation(mix, truth(mix)) for mix in mixes]
    return Ratio.learnt(observations, ratio.CONDUCTIVITY, Basis.around(mixes))


def test_one_batch_gives_a_scale_that_fades_with_the_filler():
    found = learnt(MIXES[:1], lambda mix: math.log(1.3))
    assert [found.factor(mix) for mix in MIXES] == pytest.approx([1.3] * 6, rel=0.02)
    assert found.factor(Mix(0.0, (0.7, 0.3))) == pytest.approx(1, abs=0.02)


def test_six_batches_give_trends_and_a_doubt_that_grows_away_from_them():
    def truth(mix):
        return 0.2 + 0.6 * (mix.shares[0] - 0.7) + 0.4 * (mix.loading - 1)

    found = learnt(MIXES, truth)
    new = [Mix(0.66, (0.8, 0.2)), Mix(0.59, (0.55, 0.45))]
    assert [found.factor(mix) for mix in new] == pytest.approx(
        [math.exp(truth(mix)) for mix in new], rel=0.03
    )
    doubts = [found.draws(Mix(fraction, (0.7, 0.3))).std() for fraction in (0.63, 0.72, 0.8)]
    assert doubts == sorted(doubts)
    assert doubts[0] < learnt(MIXES[:1], truth).draws(Mix(0.63, (0.7, 0.3))).std()


def test_the_range_holds_four_measurements_in_five_where_the_prior_is_right():
    basis, random = Basis.around(MIXES[1:]), np.random.default_rng(0)
    prior, held = Ratio.learnt([], ratio.CONDUCTIVITY, basis), []
    for weights, noise in zip(prior.weights[:300], random.choice([0.5, 1, 1, 2], 300), strict=True):
        new, *known = (weights @ basis.at(mix) + random.normal(0, 0.03 * noise) for mix in MIXES)
        found = Ratio.learnt(list(map(Observation, MIXES[1:], known)), ratio.CONDUCTIVITY, basis)
        low, high = likely_range(found.measured(MIXES[0]))
        held.append(low < new < high)
    assert np.mean(held) == pytest.approx(0.8, abs=0.06)  # 2.6 standard errors


def test_repeats_that_differ_are_taken_as_noise():
    observations = [Observation(MIXES[0], each) for each in (0.1, -0.1) * 6]
    found = Ratio.learnt(observations, ratio.CONDUCTIVITY, Basis.around(MIXES[:1]))
    low, high = likely_range(found.measured(MIXES[0]))
    assert low < -0.1 < 0.1 < high
    assert found.factor(MIXES[0]) == pytest.approx(1)


@pytest.mark.parametrize(("factor", "true_limit"), [(1, 0.67), (8, 0.67), (1, 0.665), (3, 0.70), (1, 0.75)])
def test_a_thicker_paste_is_told_from_one_that_jams_elsewhere(factor, true_limit):
    def paste(crowding, share):
        return Paste(Mix(crowding * true_limit, (share, 1 - share)), 0.67, 2.5)

    def truth(each):
        return factor * relative_viscosity(each.mix.fraction, true_limit)

    pastes = [
        paste(c, mix.shares[0]) for c, mix in zip((0.85, 0.97, 0.9, 0.95, 0.8, 0.96), MIXES, strict=True)
    ]
    flow = Flow.learnt([Mixed(each, truth(each)) for each in pastes], Basis.around([p.mix for p in pastes]))
    for new in (paste(0.93, 0.65), paste(0.975, 0.7), paste(0.82, 0.75)):
        assert math.exp(median(flow.draws(new))) == pytest.approx(truth(new), rel=0.15)
    assert flow.limit(pastes[0]) == pytest.approx(true_limit, abs=0.004)


@pytest.mark.parametrize(("fraction", "viscosity"), [(0.72, None), (0.62, math.inf)])
def test_a_batch_with_no_viscosity_moves_the_limit_past_itself(fraction, viscosity):
    paste = Paste(Mix(fraction, (1.0,)), 0.67, 2.5)
    flow = Flow.learnt([Mixed(paste, viscosity)], Basis.around([paste.mix]))
    assert flow.flows(paste) == (viscosity is None)
    assert flow.limit(paste) == pytest.approx(fraction, abs=0.015)
