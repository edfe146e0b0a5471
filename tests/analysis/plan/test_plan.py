"""The forecast against brute force, and `plan` against fresh trials."""

import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest

from mgctools.analysis.plan.choices import Choice, list_choices
from mgctools.analysis.plan.commands import write_pipeline
from mgctools.analysis.plan.confirmation import confirm
from mgctools.analysis.plan.forecast import Forecast, ReadCounts
from mgctools.analysis.plan.worth import fit_model, sample_worth
from mgctools.analysis.trials import Outcome, Simulation, random_file
from mgctools.channel.model import Channel, Rates
from mgctools.codec.format.layout import PRESETS, choose_design
from mgctools.codec.format.pool_size import Geometry


def forecast_of(chances, channel):
    """For oligos that decode with the given chances from 0, 1, 2 and more reads."""
    worth = np.linspace(0, 1, 1000, endpoint=False)[:, None] < np.array(chances)
    return Forecast(worth[:, :, None].astype(np.int8), ReadCounts(channel, len(chances) - 1))


@pytest.mark.parametrize(
    ("channel", "fragments", "oligos"),
    [
        (Channel(), 200, 300),
        (Channel(bias=1), 100, 300),
        (Channel(bias=0.5), 270, 300),
        (Channel(bias=0.5, physical_redundancy=3), 200, 300),
    ],
)
def test_the_forecast_agrees_with_brute_force(channel, fragments, oligos):
    chances, rng = np.array([0, 0.5, 0.9, 1]), np.random.default_rng(1)
    depth = forecast_of(chances, channel).depth(fragments, oligos, 0.02)

    def draw(total, weights):
        return rng.multinomial(round(total * oligos), weights / weights.sum(1, keepdims=True))

    def failures(depth):
        weights = rng.lognormal(0, channel.bias, (2000, oligos))
        if channel.physical_redundancy:
            weights = draw(channel.physical_redundancy, weights)
        decoded = rng.random(weights.shape) < chances[np.minimum(draw(depth, weights), 3)]
        return (decoded.sum(1) < fragments + 2).mean()

    # 0.03 is three standard errors above the risk asked for.
    assert failures(depth) < 0.03 < failures(0.9 * depth)


def test_no_depth_makes_up_for_missing_molecules():
    assert forecast_of([0, 1], Channel(physical_redundancy=1)).depth(700, 1000, 0.01) == math.inf


@pytest.mark.parametrize("preset", ["medium", "high"])
def test_worth_rises_with_the_reads(preset):
    layout, channel = PRESETS[preset].layout(), Channel(Rates.mixed(0.05))
    worth = sample_worth(layout, channel, fit_model(layout, channel, 1), 40, 1).mean((0, 2))
    assert worth[0] == 0
    assert worth[1] < 0.6 < worth[3]
    assert worth[-1] > 0.95


@pytest.mark.parametrize(
    ("size", "length", "rate"),
    [(15_000, 152, 1.0), (3000, 97, 0.73), (600_000, 152, 1), (200_000_000, 200, 1.5)],
)
def test_every_choice_keeps_to_the_length_and_the_rate(size, length, rate):
    for choices in list_choices(size, length, rate).values():
        for choice in choices:
            _, nt, _, parities, markers, _, outer_rate, *packets = choice.encode_args
            design = choose_design(
                length=int(nt),
                inner_parities=int(parities),
                markers=markers == "--markers",
                outer_rate=float(outer_rate),
                packet_size=int(packets[1]) if packets else None,
            )
            pool = Geometry.plan(size, design)
            assert pool == choice.geometry
            assert Geometry.plan(size, design, "all") == replace(pool, candidates=65536)
            assert pool.layout.length <= length
            assert 8 * size >= rate * pool.oligos * pool.layout.length


@pytest.mark.parametrize("size", [15_000, 200_000_000])
@pytest.mark.parametrize("hidden_need", [0.5, 1.4, math.inf])
def test_trials_correct_a_forecast_that_is_too_hopeful(monkeypatch, size, hidden_need):
    tried = set()

    def trial(simulation, depth, seed):
        tried.add(simulation.geometry)
        return Outcome.RECOVERED if depth >= hidden_need else Outcome.REFUSED

    monkeypatch.setattr(Simulation, "trial", trial)
    design, channel = PRESETS["low"], Channel()
    choice = Choice(design, Geometry.plan(size, design))
    found = confirm(choice, forecast_of([0, 1], channel), channel, 0, 1, lambda _: None)
    (packet,) = tried
    assert (packet.layout, packet.shape.packets) == (choice.geometry.layout, 1)
    if hidden_need == math.inf:
        assert found is None
    else:
        assert max(hidden_need, 1.14) <= found.trial_depth < found.depth < 1.8
        assert bool(found.failures) == (hidden_need > 1)


def test_one_byte_on_a_faultless_channel(mgctools):
    found = mgctools("plan", "--size", 1, "--length", 40, "--error-rate", 0, "-j", 1)
    assert re.search(rb": 0\.00[1-9]\d bits/nt", found.stdout) and "of 1 byte all" in found.stderr


def test_a_plan_is_kept_by_encode_and_by_fresh_reads(mgctools, shell, tmp_path):
    report, channel = tmp_path / "plan.json", ["--error-rate", "0.5%", "--bias", 0.5]
    wishes = ["--size", "1KB", "--length", 100, "--rate", 0.7]
    text = mgctools("plan", *wishes, *channel, "--report", report).stdout.decode()
    plan, content = json.loads(report.read_text()), random_file(1000, 1)
    assert f"mgctools encode {' '.join(plan['encode_args'])} " in text
    assert plan["pipeline"] in text.splitlines()
    (tmp_path / "FILE").write_bytes(content)
    assert "warning" not in shell(plan["pipeline"]).stderr
    oligos = [
        row[-plan["length"] - 20 : -20] for row in (tmp_path / "order.csv").read_text().split()[1:]
    ]
    pool = "\n".join(oligos)
    assert len(oligos) == plan["oligos"]
    assert len(oligos[0]) <= 100
    assert 8000 / sum(map(len, oligos)) >= 0.7
    assert plan["read_cost"] < 2.5
    for seed in range(100, 105):
        reads = mgctools("simulate", *channel, "--depth", plan["depth"], "--seed", seed, stdin=pool)
        assert mgctools("decode", stdin=reads.stdout).stdout == content


@pytest.mark.parametrize(("length", "ending"), [(152, "filter --format"), (600, "5 -o order.fa")])
def test_the_printed_filter_leaves_enough_of_a_full_packet(mgctools, length, ending):
    design = choose_design(length=length, outer_rate=0.5)
    size = 8190 * design.layout().fragment_bytes
    choice, data = Choice(design, Geometry.plan(size, design)), random_file(size, 1)
    pipeline = write_pipeline(choice)
    assert ending in pipeline
    for stage in pipeline.replace(" FILE", "").split(" -o ")[0].split(" | "):
        data = mgctools(*stage.split()[1:], stdin=data).stdout
    assert data.count(b"oligo_") == choice.geometry.oligos > 16_000


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("--size 15KB", 2, "name the channel"),
        ("--size 0 --bias 0", 2, "empty file"),
        ("--size 15KB --bias 0 --rate 2.5", 2, "at most 2"),
        ("--size 100 --bias 0 --rate 1", 2, "--rate 0.187"),
        ("--size 15KB --bias 0 --length 10", 2, "--length 16"),
        ("--size 15KB --rate 1.5 --physical-redundancy 1", 3, "raise --physical-redundancy"),
    ],
)
def test_impossible_wishes_are_named(mgctools, arguments, status, message):
    assert message in mgctools("plan", *arguments.split(), status=status).stderr
