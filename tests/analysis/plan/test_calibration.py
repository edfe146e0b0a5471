"""Counts from whole pools move a forecast both ways, and tell what the most effort adds."""

import math

import numpy as np
import pytest

from mgctools.analysis.plan import confirmation
from mgctools.analysis.plan.calibration import Calibration, _Count, _reserve, calibrate
from mgctools.analysis.plan.choices import Choice
from mgctools.analysis.plan.forecast import Forecast, ReadCounts
from mgctools.analysis.trials import Outcome, Simulation
from mgctools.channel.model import Channel, Rates
from mgctools.codec.format.layout import Design
from mgctools.codec.format.pool_size import Geometry


def forecast_of(*chances):
    """From 100 oligos that decode with these chances from 0, 1, 2 and more reads."""
    worth = np.linspace(0, 1, 100, endpoint=False)[:, None] < np.array(chances)
    return Forecast(worth[:, :, None].astype(np.int8), ReadCounts(Channel(), len(chances) - 1))


def calibrated(forecast, pool, channel, depth):
    return calibrate(forecast, pool, channel, depth, range(4), 1, lambda _: None)


@pytest.mark.parametrize("parities", [0, 5])
def test_a_gloomy_forecast_is_brought_down_to_the_coupon_collectors_depth(parities):
    pool = Geometry.plan(10_000, Design(152, parities, False, 0.5))
    exact = -math.log(1 - (pool.fragments + 2) / pool.keep)
    gloomy = forecast_of(0, 0.7, 1)
    assert gloomy.depth(pool.fragments, pool.keep, 0.5) > 1.25 * exact
    for forecast in calibrated(gloomy, pool, Channel(), exact):
        assert forecast.depth(pool.fragments, pool.keep, 0.5) == pytest.approx(exact, rel=0.04)


def test_the_luck_of_the_reads_is_not_taken_for_worth():
    forecast = forecast_of(0, 0.5, 1)
    unlucky = forecast.measured(1, np.repeat([0, 1, 2], [700, 200, 100]), worth=0.2)
    assert unlucky.depth(400, 1000, 0.5) == forecast.depth(400, 1000, 0.5)


def test_a_hopeful_forecast_is_raised_and_the_most_effort_takes_some_of_that_back():
    design, channel = Design(152, 10, True, 0.4), Channel(Rates.mixed(0.09))
    pool, hopeful = Geometry.plan(4000, design), forecast_of(0, 1)
    before, usual, utmost = (
        forecast.depth(pool.fragments, pool.keep, 0.5)
        for forecast in (hopeful, *calibrated(hopeful, pool, channel, 1))
    )
    assert 1.3 * before < utmost < usual


@pytest.mark.parametrize(
    ("last_gain", "reserve"),
    [(100, 50), (49, 28), (25, 0)],
    ids=["as sampled", "no more than the decoder would try for", "too little for it to try"],
)
def test_the_most_effort_counts_only_as_far_as_the_decoder_would_spend_it(last_gain, reserve):
    count = _Count(np.ones(1500), np.array([1000]), last_gain, hard=200, tried=20, gained=5)
    assert _reserve([count, count], fragments=1000)[0] == pytest.approx(reserve)


@pytest.mark.parametrize(("gained", "reserve"), [(-1, 0), (8, 40)])
def test_wrong_oligos_leave_the_gain_between_none_and_one_for_each_cluster(gained, reserve):
    count = _Count(np.ones(1500), np.array([1000]), 100, hard=40, tried=6, gained=gained)
    assert _reserve([count], fragments=1000) == pytest.approx((reserve, 40 / 6))


def test_the_most_effort_stands_in_for_the_margin_until_a_trial_fails(monkeypatch):
    design, usual = Design(152, 5, False, 0.5), forecast_of(0, 1)
    choice = Choice(design, Geometry.plan(15_000, design))

    def confirmed(gain, needed=0):
        def trial(_, depth, seed):
            return Outcome.RECOVERED if depth >= needed else Outcome.REFUSED

        calibration = Calibration(usual, usual.with_gain(gain, 0))
        monkeypatch.setattr(confirmation, "calibrate", lambda *_: calibration)
        monkeypatch.setattr(Simulation, "trial", trial)
        return confirmation.confirm(choice, usual, Channel(), 0, 1, lambda _: None)

    none, some, plenty = map(confirmed, (0, 0.01, 0.2))
    assert none.depth > some.depth > plenty.depth == plenty.trial_depth == none.trial_depth
    assert confirmed(0.2, needed=1.01 * none.trial_depth).depth > none.depth
