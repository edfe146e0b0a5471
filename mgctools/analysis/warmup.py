"""Compiling every kernel ahead of its first use, by running each stage on a little data.

A new kernel needs a rehearsal here that reaches it; a test names any that has none.
"""

import io
import random
import tempfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from mgctools.analysis.stats.pool import measure_pool
from mgctools.analysis.stats.sequencing import distinct_oligos, measure_run
from mgctools.archive.options import PackOptions
from mgctools.archive.packing import pack_paths
from mgctools.archive.sheet_check import check_sheet
from mgctools.channel.model import Channel, Rates
from mgctools.channel.profiles import PROFILES
from mgctools.channel.simulator import simulate
from mgctools.codec.encoder import encode_stream
from mgctools.codec.format.barcodes import BARCODES
from mgctools.codec.format.layout import PRESETS, Layout
from mgctools.core.ragged import Ragged
from mgctools.decode.mgcp import MgcpPool
from mgctools.decode.mgcp.pool import Parameters
from mgctools.decode.recovery import decode_reads
from mgctools.decode.shards import correct_oligos, select_shard
from mgctools.decode.tube import Tube
from mgctools.design.constraints import Constraints
from mgctools.design.flanks import add_primers
from mgctools.design.primer_checks import primer_warnings
from mgctools.design.primer_design import design_pairs
from mgctools.design.primers import Sites
from mgctools.design.screening import filter_pool
from mgctools.reads.census.joining import Joiner
from mgctools.reads.cluster.records import cluster_records
from mgctools.reads.consensus.records import consensus_records
from mgctools.reads.demux.pipeline import Options, demultiplex
from mgctools.reads.demux.samples import Sample
from mgctools.reads.fragments.records import assembly_records
from mgctools.streams.batch import Batch
from mgctools.streams.memory import Memory
from mgctools.streams.reader import read_batches
from mgctools.streams.writer import write_batches

_SITES = Sites("AGCGTGCGTTACTTAGATAC", "CATACTACGCAATACGGTGA")
_TAG = "CAAG"


def warm_up(processes: int = 1) -> Iterator[str]:
    """Run the rehearsals, and yield the name of each when it is done.

    The compiler holds a lock, so it takes processes and not threads to use several cores.
    """
    if processes <= 1:
        yield from map(_rehearse, REHEARSALS)
        return
    with ProcessPoolExecutor(min(processes, len(REHEARSALS)), get_context("spawn")) as workers:
        yield from workers.map(_rehearse, REHEARSALS)


def _rehearse(name: str) -> str:
    REHEARSALS[name]()
    return name


def _piped(batches: Iterable[Batch]) -> list[Batch]:
    """The records as the next command of a pipe gets them."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "records")
        with path.open("wb") as stream:
            write_batches(batches, stream)
        return list(read_batches([path]))


def _pool(preset: str = "design-b", candidates: int = 1) -> list[Batch]:
    content = io.BytesIO(random.Random(0).randbytes(1000))
    with encode_stream(content, PRESETS[preset], candidates) as encoding:
        return list(encoding.batches)


def _reads(pool: Iterable[Batch], channel: Channel, depth: float = 6) -> list[Batch]:
    return _piped(simulate(Batch.concatenate(pool), channel, depth))


def _decoding() -> None:
    decode_reads(_pool())


def _design() -> None:
    design_pairs(1)
    primer_warnings(_SITES)
    oligos = add_primers(_piped(_pool(candidates=8)), _SITES, _TAG, 126)
    _piped(filter_pool(oligos, Constraints(gc_window=50, avoid={"EcoRI": ["GAATTC"]})))


def _packing() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "file")).write_bytes(b"file")
        archive = pack_paths([path], PackOptions(random_access=True))
    check_sheet(archive, Batch.concatenate(unit.oligos for unit in archive.pools))


def _demultiplexing() -> None:
    pool = list(add_primers(_pool(), _SITES, _TAG, 126))
    for channel in replace(PROFILES["illumina"], read_length=80), PROFILES["nanopore"]:
        options = Options(_SITES, [Sample("sample", _TAG)])
        _piped(found.batch for found in demultiplex(_reads(pool, channel), options))


def _raw_decoding() -> None:
    other = Sites(_SITES.forward[::-1], _SITES.reverse[::-1])
    pools = [add_primers(_pool(), sites) for sites in (_SITES, other)]
    reads = _reads([oligos for pool in pools for oligos in pool], PROFILES["nanopore"])
    list(Tube(Joiner()(reads, None)).outcomes())
    short_mates = replace(PROFILES["illumina"], read_length=60)
    list(Tube(Joiner()(_reads(_pool(), short_mates), None)).outcomes())


def _statistics() -> None:
    pool = _piped(_pool())
    _reads(pool, PROFILES["decay"])
    measure_pool(pool)
    measure_run(_reads(pool, PROFILES["nanopore"]), distinct_oligos(Batch.concatenate(pool)))


def _consensus() -> None:
    reads = _reads(_pool(), Channel(Rates.mixed(0.1), both_strands=True), depth=10)
    _piped(consensus_records(2 * _piped(cluster_records(reads))))  # twice, so that labels return
    # Oligos that differ only in an index, and oligos between sites.
    payloads = Batch.concatenate(_pool()).sequences()
    family = Batch.from_strings(payloads[0][:-12] + payload[:12] for payload in payloads[:8])
    for pool in [family], add_primers(_pool(), _SITES):
        _piped(cluster_records(_reads(pool, Channel(), depth=10)))


def _noisy_decoding() -> None:
    for preset, error_rate in ("design-b", 0.1), ("high", 0.01):
        decode_reads(_reads(_pool(preset), Channel(Rates.mixed(error_rate))))
    _piped(correct_oligos(select_shard(_piped(_pool()), 1, 2)).records)


def _binning() -> None:
    reads, memory = _reads(_pool(), Channel(Rates.mixed(0.05))), Memory(room=100_000)
    _piped(cluster_records(reads, memory=memory))
    _piped(correct_oligos(reads, patient=True).undecoded)


def _fragments() -> None:
    reads = _reads(_pool("medium"), PROFILES["decay"].plain(), depth=30)
    _piped(assembly_records(reads))
    decode_reads(reads)


def _mgcp_decoding() -> None:
    """Oligos with an index and a fragment of zeros are a filtered pool of a file of zeros."""
    layout, count = Layout(16, 0), 16
    bases = np.zeros((count, layout.length), np.uint8)
    bases[:, 6], bases[:, 7] = np.divmod(np.arange(count), 4)
    oligos = Batch(Ragged.from_rows([b"oligo"] * count), Ragged.from_matrix(bases))
    decode_reads([oligos], MgcpPool(BARCODES, layout, Parameters(4, filtered=True)))


# The slowest to compile comes first, and those that share its kernels last, so that two processes
# seldom compile the same one.
REHEARSALS: dict[str, Callable[[], None]] = {
    "decoding": _decoding,
    "design": _design,
    "demultiplexing": _demultiplexing,
    "statistics": _statistics,
    "consensus": _consensus,
    "noisy decoding": _noisy_decoding,
    "binning": _binning,
    "fragments": _fragments,
    "raw decoding": _raw_decoding,
    "mgcp decoding": _mgcp_decoding,
    "packing": _packing,
}
