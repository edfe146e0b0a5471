"""The inner code alone, so that shards of a run can be decoded apart and gathered later."""

from collections.abc import Iterable, Iterator

import numpy as np

from mgctools.codec.decoder import layout_and_barcodes
from mgctools.codec.findings import Account, Findings
from mgctools.codec.inner import InnerCode, encode_messages
from mgctools.codec.layout import Layout
from mgctools.codec.mgcp import MgcpPool
from mgctools.codec.search import Search
from mgctools.core.ragged import Ragged
from mgctools.streams.batch import Batch
from mgctools.streams.words import ABSENT, compose, labels, word_labels

_OLIGOS_PER_BATCH = 1 << 16


def correct_oligos(
    batches: Iterable[Batch],
    known: Layout | MgcpPool | None = None,
    threads: int = 1,
) -> Iterator[Batch]:
    """Each distinct oligo that the reads are more likely than not to show, without its flanks.

    Without an inner code these are only the likeliest strands, with qualities.
    """
    collector = _Collector()
    layout, barcodes = layout_and_barcodes(known)
    Search(collector, layout, barcodes, threads).run(batches, whole=True)
    if collector.layout is None or collector.findings is None:
        return
    code, (messages, doubts) = InnerCode.build(collector.layout, barcodes), collector.findings
    if code.parities:
        likely = np.ascontiguousarray(messages[doubts[:, 0] < 0.5])
        messages = np.unique(likely.view(f"V{code.message_bytes}")).view(np.uint8)
        messages = messages.reshape(-1, code.message_bytes)
    for start in range(0, len(messages), _OLIGOS_PER_BATCH):
        rows = np.arange(start, min(start + _OLIGOS_PER_BATCH, len(messages)))
        bases = Ragged.from_matrix(encode_messages(code, messages[rows]))
        qualities = None
        if not code.parities:
            per_base = np.clip(np.repeat(doubts[rows] / 8, 8), 1e-5, None)
            qualities = np.rint(-10 * np.log10(per_base)).astype(np.uint8)
        yield Batch(compose("corrected_", rows + 1), bases, qualities)


def select_shard(batches: Iterable[Batch], shard: int, shards: int) -> Iterator[Batch]:
    """The records of shard 1 to `shards`. A cluster stays whole."""
    for batch in batches:
        clusters = word_labels(batch.headers, "cluster")
        keys = np.where(clusters == ABSENT, labels(batch.bases), clusters)
        yield batch.take(np.flatnonzero(keys % 65_521 % shards == shard - 1))


class _Collector:
    """An `Assembler` that is never satisfied, and only keeps what it is shown.

    With an inner code the last findings are the best; without one, the first reading is.
    """

    def __init__(self) -> None:
        self.layout: Layout | None = None
        self.findings: Findings | None = None
        self.account, self.spare = Account(), 0

    def content(self) -> bytes:
        return b""

    def attempt(self, findings: Findings, layout: Layout, thorough: bool, threads: int) -> bool:
        if layout.inner_parities or self.findings is None:
            self.layout, self.findings = layout, findings
        self.account = Account(len(findings.messages))
        return False
