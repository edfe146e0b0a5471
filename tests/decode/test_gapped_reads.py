"""From mates that do not meet to the file."""

import random
from dataclasses import replace

import pytest
from pools import revcomp

import mgctools as api
from mgctools.channel.profiles import PROFILES
from mgctools.channel.simulator import simulate
from mgctools.codec.format.barcodes import BARCODES
from mgctools.codec.format.layout import Layout
from mgctools.decode.expectation import LayoutOptions
from mgctools.decode.gap_length import find_bridge
from mgctools.decode.mgcp import MgcpPool
from mgctools.decode.recovery import decode_reads
from mgctools.reads.demux.pipeline import Options, demultiplex
from mgctools.streams.batch import Batch

pytestmark = pytest.mark.kernels

DATA = random.Random(0).randbytes(2000)


def sequence(gap, depth=6, length=None, **design):
    pool = api.encode(DATA, length=200, **design)
    channel = replace(PROFILES["illumina"], read_length=(pool.bases.lengths[0] - gap) // 2)
    found = demultiplex(simulate(pool, channel, depth), Options(length=length))
    return Batch.concatenate(block.batch for block in found)


@pytest.mark.parametrize(
    ("parities", "markers", "gap", "lead", "tail"),
    [(1, False, 0, "", ""), (6, False, 17, "", "ACG"), (8, True, 30, "GATTACAGATTACA", "CCATG")],
)
def test_clean_reads_show_the_gap_and_the_layout(parities, markers, gap, lead, tail):
    oligos = api.encode(DATA, length=200, inner_parities=parities, markers=markers).sequences()
    strands = [lead + oligo + tail for oligo in oligos]
    reads = [strand[:90] + "N" + strand[90 + gap :] for strand in strands]
    reads[::2] = map(revcomp, reads[::2])
    bridge = find_bridge(Batch.from_strings(reads).bases, BARCODES)
    assert (bridge.gap, bridge.length) == (gap, len(strands[0]))
    assert bridge.decoder.layout == Layout.fit(200, parities, markers, False)
    assert (len(bridge.decoder.lead), len(bridge.decoder.tail)) == (len(lead), len(tail))


@pytest.mark.parametrize(("gap", "parities"), [(-4, 0), (0, 0), (0, 6), (12, 6), (30, 12)])
def test_the_file_returns_from_reads_and_from_their_consensus(gap, parities):
    reads = sequence(gap, inner_parities=parities)
    assert api.decode(reads) == DATA
    assert api.decode(api.consensus(api.cluster(reads))) == DATA


def test_the_mates_of_long_fragments_are_joined_like_any_others():
    pool = api.encode(DATA, length=200, outer_rate=0.6)
    found = demultiplex(simulate(pool, replace(PROFILES["decay"], read_length=50), 30), Options())
    reads = Batch.concatenate(block.batch for block in found)
    assert sum("N" in read for read in reads.sequences()) > len(reads) / 4
    assert api.decode(reads) == DATA


def test_consensus_keeps_the_gap():
    reads = sequence(12, length=196)
    strands = api.consensus(api.cluster(reads)).sequences()
    assert {(s.index("N"), s.count("N"), len(s)) for s in strands} == {(92, 12, 196)}


def test_reads_need_no_headers_and_may_come_with_pauses():
    reads = Batch.from_strings(sequence(12).sequences())
    assert decode_reads([None, reads.span(0, 30), None, reads.span(30, len(reads))]).file == DATA


@pytest.mark.parametrize(
    ("length", "expected", "advice"),
    [
        (None, None, "longer than 38 nt"),
        (196, None, "gap of 120 nt; no inner code was found that bears it, so these oligos need"),
        (None, LayoutOptions("medium", 200), "reads of 2x103"),
    ],
)
def test_too_long_a_gap_names_the_read_length(length, expected, advice):
    failure = decode_reads([sequence(120, 0.1, length)], expected).failure
    assert advice in failure and "too few" not in failure


def test_too_few_reads_tell_what_the_gap_costs():
    failure = decode_reads([sequence(8, 0.6)]).failure
    assert failure.startswith("too few")
    assert failure.endswith("takes about 2 of the 6 inner parities; reads of 2x103 would close it")


def test_a_code_that_barely_bears_the_gap_is_not_denied():
    failure = decode_reads([sequence(22, 0.9, length=196)]).failure
    assert failure.startswith("too few") and "6 of the 6 inner parities" in failure


def test_without_a_code_or_a_checksum_a_gap_is_never_guessed(shared_data):
    """These mates do meet, but nothing would show it if a tag made up for a gap."""
    folder = shared_data / "mgcp"
    pool = MgcpPool.load(folder / "high/encoding_params.json", folder / "codebook_dna.json")
    oligos = (folder / "high/encoded_file.txt").read_text().split()
    reads = [oligo[:76] + "N" + oligo[76:] for oligo in oligos]
    gapped = Batch.from_strings(reads, ["read gap=unknown cycles=76"] * len(reads))
    decoding = decode_reads([gapped], pool)
    assert decoding.file is None
    assert "Give the oligo's length to 'demux --length'" in decoding.failure
