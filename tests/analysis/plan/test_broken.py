"""Plans and trials where a read is not a whole oligo."""

from dataclasses import replace

import numpy as np
import pytest

from mgctools.analysis.plan import fragment_worth
from mgctools.analysis.plan.forecast import DepthLadder, Forecast
from mgctools.analysis.plan.known_pool import sites_left_on
from mgctools.analysis.plan.sampling import sampler_for
from mgctools.analysis.trials import Outcome, Simulation
from mgctools.channel.profiles import PROFILES
from mgctools.codec.format.layout import Design, Layout


def test_worth_by_depth_gives_a_binomial_forecast():
    """Between the rungs 1 and 3, an oligo decodes with a chance of (depth - 1) / 2."""
    worth = np.tile(np.int8([0, 0, 1, 1])[:, None], (100, 1, 1))
    forecast = Forecast(worth, DepthLadder((0, 1, 3, 100)))
    two_deviations = 2 * np.sqrt(0.25 / 1000)
    assert forecast.depth(498, 1000, 0.0228) == pytest.approx(2 + 2 * two_deviations, rel=0.006)
    assert forecast.describe() == {"worth_by_depth": {"0": 0, "1": 0, "3": 1, "100": 1}}
    # Oligos that are worth 0.4 at depth 2, and not 0.5, reach 0.5 at depth 2.25.
    measured = forecast.measured(2, np.full(1000, 2), worth=0.4)
    assert measured.depth(498, 1000, 0.5) == pytest.approx(2.25, rel=0.006)


@pytest.mark.parametrize(
    ("profile", "design"),
    [("decay", Design(148, 6, False, 0.6)), ("photolithography", Design(80, 5, False, 0.7))],
)
def test_the_forecast_depth_is_low_and_returns_the_file(profile, design, monkeypatch):
    monkeypatch.setattr(fragment_worth, "_MIN_OLIGOS", 100)
    channel = PROFILES[profile]
    simulation = Simulation(design, channel, 3000, sites=sites_left_on(channel))
    pool = simulation.geometry
    sample, classes = sampler_for(simulation.channel, pool.layout, 1)
    forecast = Forecast(sample(pool.layout, oligos=40, seed=1), classes)
    depth = forecast.depth(pool.fragments, pool.keep, 1e-3, sampling_error=True)
    assert depth < 13
    assert simulation.trial(depth, 2) == Outcome.RECOVERED


def test_a_broken_pool_is_sampled_with_the_pipelines_primers(monkeypatch):
    def note(pool, *_):
        raise LookupError(set(pool.bases.lengths.tolist()))

    monkeypatch.setattr(fragment_worth, "reads_after_demux", note)
    with pytest.raises(LookupError, match="188"):
        fragment_worth.sample_fragment_worth(Layout(26, 6), PROFILES["decay"], 1, 0)


def test_mates_that_do_not_meet_cost_parities():
    channel = replace(PROFILES["illumina"], read_length=50)
    sample, _ = sampler_for(channel, Layout(18, 2), 0)
    uncoded, coded = (
        sample(layout, oligos=8, seed=0)[:, 3].mean(0).min()  # from three reads, the worst column
        for layout in (Layout(28, 0), Layout(16, 8))
    )
    assert (uncoded, coded) == (0, 1)
    assert Simulation(Design(120, 0, False, 0.8), channel, 300).trial(8, 0) == Outcome.REFUSED
    assert Simulation(Design(116, 8, False, 0.8), channel, 300).trial(8, 0) == Outcome.RECOVERED
