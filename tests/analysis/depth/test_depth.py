"""Trials, the threshold search, `depth`, and the script that keeps the tables."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

from mgctools.analysis import trials
from mgctools.analysis.depth.threshold import Grid, Threshold
from mgctools.analysis.trials import Outcome, Simulation, encode_pool, random_file, read_back
from mgctools.channel.model import Channel, Rates
from mgctools.codec.format.layout import PRESETS

SMALL = ["--preset", "low", "--trials", 4, "--curve-trials", 2]
SCRIPT = Path(__file__).parents[3] / "scripts" / "benchmarks"


def stepped(edges):
    return lambda level, seed: Outcome.RECOVERED if level >= edges[seed] else Outcome.REFUSED


@pytest.fixture(scope="module")
def reads(mgctools, tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "reads.fastq"
    pool = mgctools("encode", "--preset", "low", stdin=random_file(1000, 1)).stdout
    mgctools("simulate", "--depth", 4, "--error-rate", "1%", "-o", path, stdin=pool)
    return path


def test_a_trial_tells_its_three_outcomes_apart():
    content = random_file(500, 1)
    pool = encode_pool(content, PRESETS["low"])
    assert read_back([pool], content) == Outcome.RECOVERED
    assert read_back([pool.span(0, 10)], content) == Outcome.REFUSED
    assert read_back([pool], random_file(500, 2)) == Outcome.WRONG_BYTES
    assert read_back([], content, consensus=True) == Outcome.REFUSED


def test_the_decoder_never_sees_where_a_read_came_from(monkeypatch):
    seen, decode = [], trials.decode_reads

    def watched(batches):
        batches = list(batches)
        seen.extend(batch.headers.data.tobytes() for batch in batches)
        return decode(batches)

    monkeypatch.setattr(trials, "decode_reads", watched)
    simulation = Simulation(PRESETS["low"], Channel(Rates.mixed(0.01)), 300)
    assert simulation.trial(3, 1) == Outcome.RECOVERED
    assert seen and b"source=" not in b"".join(seen)


@pytest.mark.parametrize("centre", [0.1, 0.6, 4, 23])
@pytest.mark.parametrize("guess", [0.25, 4, 32])
def test_the_search_finds_the_worst_seed_with_few_failures(centre, guess):
    edges = centre * np.random.default_rng(1).lognormal(0, 0.05, 50)
    search = Threshold(stepped(edges), range(50), Grid())
    assert search.least(guess) == np.ceil(4 * edges.max()) / 4
    recovered = sum(search.recovered.values())
    assert len(search.recovered) - recovered <= 20
    assert 50 <= recovered <= 120


def test_a_seed_that_fails_only_higher_up_is_not_missed():
    def trial(level, seed):
        return Outcome.REFUSED if (level, seed) == (3, 0) else stepped([2, 3])(level, seed)

    assert Threshold(trial, range(2), Grid()).least(2) == 3.25


@pytest.mark.parametrize("command", ["depth", "plan --length 40"])
def test_wrong_bytes_raise_an_alarm(mgctools, monkeypatch, command):
    monkeypatch.setattr(Simulation, "trial", lambda *_: Outcome.WRONG_BYTES)
    done = mgctools(*command.split(), "--size", 1000, "--error-rate", 0, status=1)
    assert "gave wrong bytes" in done.stderr and not done.stdout


def test_the_curve_counts_real_trials_at_any_thread_count():
    edges = np.linspace(1.1, 2, 10)
    for threads in (1, 3):
        search = Threshold(stepped(edges), range(10), Grid(), threads)
        curve = [point[:3] for point in search.curve(search.least(), 4)]
        assert curve == [(1, 4, 0), (1.25, 4, 2), (1.5, 4, 4), (1.75, 10, 7), (2, 10, 10)]


def test_depth_on_a_simulated_channel(mgctools, tmp_path):
    report, plot = tmp_path / "report.json", tmp_path / "curve.png"
    channel = ["--error-rate", "1%", "--bias", 0.5, "--size", 1000, "--outer-rate", 0.3]
    table = mgctools("depth", *SMALL, *channel, "--report", report, "--plot", plot).stdout
    found = json.loads(report.read_text())
    # Dropouts alone need a depth of -ln(1 - 0.3) = 0.36.
    assert found["depth"] == 0.5
    assert found["read_cost"] == pytest.approx(0.5 * found["oligos"] * 152 / 8000)
    assert found["density"] is None
    assert table == b"depth\ttrials\trecovered\n0.25\t4\t0\n0.5\t4\t4\n"
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_physical_redundancy_with_a_saved_profile(mgctools, tmp_path):
    report, profile = tmp_path / "report.json", tmp_path / "channel.json"
    profile.write_text(json.dumps({"channel": {"version": 1, "synthesis": {"deletion": 0.005}}}))
    search = ["--search", "physical-redundancy", "--depth", 8, "--size", 1000, "--step", 0.5]
    mgctools("depth", *SMALL, *search, "--profile", profile, "--report", report)
    found = json.loads(report.read_text())
    # Dropouts alone need -ln(1 - 0.679) = 1.14 molecules.
    assert found["physical_redundancy"] in (1.5, 2)
    assert found["depth"] == 8
    expected = 113.7 * found["bits_per_nt"] / found["physical_redundancy"]
    assert found["density"] == pytest.approx(expected)


def test_real_reads_are_downsampled(mgctools, reads, tmp_path):
    report = tmp_path / "report.json"
    given = mgctools("depth", *SMALL, reads, "-j", 1, "--report", report)
    found = json.loads(report.read_text())
    assert (found["bytes"], found["oligos"]) == (1000, 109)
    assert 1.25 <= found["depth"] <= 1.75
    guessed = mgctools("depth", *SMALL[2:], "-j", 2, stdin=reads.read_bytes())
    assert guessed.stdout == given.stdout
    assert "109 oligos, as the preset low makes" in guessed.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("READS --error-rate 1%", 2, "not both"),
        ("READS --preset medium", 2, "another layout"),
        ("READS --oligos 50", 2, "more than 50"),
        ("READS --step 5", 2, "lower --step"),
        ("READS --plot curve.txt", 2, ".png"),
        ("--bias 0 --step 0", 2, "steps of 0"),
        ("--bias 0 --depth 5", 2, "--search"),
        ("--search physical-redundancy --physical-redundancy 2", 2, "both given and searched"),
        ("--size 1000 --trials 2 --up-to 0.5", 3, "no depth up to 0.5"),
        ("-", 3, "even all the reads fail"),
    ],
)
def test_mistakes_are_named(mgctools, reads, arguments, status, message):
    words = [reads if word == "READS" else word for word in arguments.split()]
    assert message in mgctools("depth", *words, status=status).stderr


def test_the_tables_resume_after_a_kill(shell, tmp_path):
    only = "--only 'medium 1% decode'"
    command = f"{sys.executable} {SCRIPT} equal {only} --first-seed 1 --trials"
    ledger = tmp_path / "benchmark-results" / "trials.jsonl"
    ledger.parent.mkdir()
    stored = {"cell": "medium 1% bias=1 equal decode", "level": 3, "seed": 1}
    ledger.write_text(json.dumps(stored | {"result": "refused"}) + '\n{"cell": "lo')
    assert b"| 1 | 3 | **1/2** |" in shell(f"{command} 2").stdout
    assert json.loads(ledger.read_text().splitlines()[2])["seed"] == 2
    ledger.write_text(json.dumps(stored | {"result": "wrong bytes"}))
    assert "WRONG BYTES" in shell(f"{command} 1", status=1).stderr
