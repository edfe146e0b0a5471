"""What bins cost in depth, on one machine and as the read workflow's tasks."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from depth.bench import Bench, markdown
from mgctools.analysis.depth.threshold import Grid
from mgctools.analysis.trials import Outcome, encode_pool, random_file, without_words
from mgctools.channel.model import Channel, Rates
from mgctools.channel.simulator import simulate
from mgctools.codec.format.layout import PRESETS
from mgctools.decode.recovery import decode_reads
from mgctools.decode.result import Decoding
from mgctools.decode.shards import correct_oligos
from mgctools.reads.bins.records import ReadBinner
from mgctools.streams.batch import Batch
from mgctools.streams.memory import Memory

_FILE_BYTES, _SEEDS = 100_000, 3
_CHANNEL = Channel(Rates.mixed(0.05), bias=0.5, both_strands=True)
_BIN_READS, _ROOM = 400, 800_000
"""Either way the first round has some 40 bins, as 100 MB has in 2 GB of memory."""
_WORKFLOW_ROUNDS = 4


def bins(bench: Bench) -> str:
    """The least depth for 100,000 bytes at 5% errors, in memory and through bins."""
    routes = {"memory": _in_memory, "disk": _on_disk, "tasks": _as_tasks}
    rows = []
    for preset, guess in ("medium", 2.7), ("design-b", 2.7):
        depths = []
        for name, route in routes.items():
            trial = partial(_trial, preset, route)
            depths.append(bench.least(f"bins {preset} {name}", trial, guess, Grid(0.05), _SEEDS))
        rows.append([f"`{preset}`", *depths])
    return markdown(["Preset", "In memory", "`--memory`", "As tasks"], rows)


def _trial(preset: str, route: Callable[[Batch], Decoding], depth: float, seed: int) -> Outcome:
    content = random_file(_FILE_BYTES, seed)
    reads = simulate(encode_pool(content, PRESETS[preset]), _CHANNEL, depth, seed)
    if (file := route(without_words(Batch.concatenate(reads))).file) is None:
        return Outcome.REFUSED
    return Outcome.RECOVERED if file == content else Outcome.WRONG_BYTES


def _in_memory(reads: Batch) -> Decoding:
    return decode_reads([reads])


def _on_disk(reads: Batch) -> Decoding:
    return decode_reads([reads], memory=Memory(_ROOM))


def _as_tasks(reads: Batch) -> Decoding:
    oligos: list[Batch] = []
    for round_ in range(_WORKFLOW_ROUNDS):
        last, left = round_ + 1 == _WORKFLOW_ROUNDS, []
        if last and (decoding := decode_reads(oligos)).file is not None:
            return decoding
        for bin_ in _scatter(reads, round_):
            found = correct_oligos([bin_], patient=not last)
            oligos += found.records
            left += [] if last else found.undecoded
        if not len(reads := Batch.concatenate(left)):
            break
    return decode_reads(oligos)


def _scatter(reads: Batch, round_: int) -> Iterator[Batch]:
    numbers = ReadBinner(round_, -(-len(reads) // _BIN_READS), reads.bases)(reads)
    return (reads.take(numbers == number) for number in np.unique(numbers))
