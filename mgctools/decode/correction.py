"""The inner code alone, so that shards of a run can be decoded apart and gathered later."""

from collections.abc import Iterable, Iterator

import numpy as np

from mgctools.codec.format.layout import Layout
from mgctools.codec.inner.code import InnerCode, encode_messages
from mgctools.core.ragged import Ragged
from mgctools.decode.findings import Account, Findings
from mgctools.decode.mgcp import MgcpPool
from mgctools.decode.pipeline import Search
from mgctools.decode.result import layout_and_barcodes
from mgctools.reads.consensus.records import consensus_records
from mgctools.streams.batch import Batch
from mgctools.streams.words import ABSENT, compose, labels, word_labels

_OLIGOS_PER_BATCH = 1 << 16


def correct_oligos(
    batches: Iterable[Batch], known: Layout | MgcpPool | None = None, threads: int = 1
) -> Iterator[Batch]:
    """Each distinct oligo that the reads are more likely than not to show, without its flanks.

    Where no inner code is found, there is only each cluster's consensus to pass on.
    """
    collector = _Collector()
    layout, barcodes = layout_and_barcodes(known)
    search = Search(collector, layout, barcodes, threads, uncoded=False)
    search.run(batches, whole=True)
    if not search.recognition or not collector.findings:
        yield from consensus_records([search.unexplained()], None, threads)
        return
    code, (messages, doubts) = (
        InnerCode.build(search.recognition.layout, barcodes),
        collector.findings,
    )
    likely = np.unique(messages[doubts[:, 0] < 0.5].view(f"V{code.message_bytes}"))
    messages = likely.view(np.uint8).reshape(-1, code.message_bytes)
    for start in range(0, len(messages), _OLIGOS_PER_BATCH):
        rows = np.arange(start, min(start + _OLIGOS_PER_BATCH, len(messages)))
        oligos = Ragged.from_matrix(encode_messages(code, messages[rows]))
        yield Batch(compose("corrected_", rows + 1), oligos)


def select_shard(batches: Iterable[Batch], shard: int, shards: int) -> Iterator[Batch]:
    """The records of shard 1 to `shards`. A cluster stays whole."""
    for batch in batches:
        clusters = word_labels(batch.headers, "cluster")
        keys = np.where(clusters == ABSENT, labels(batch.bases), clusters)
        yield batch.take(np.flatnonzero(keys % 65_521 % shards == shard - 1))


class _Collector:
    """An `Assembler` that is never satisfied, and only keeps the last findings it is shown."""

    def __init__(self) -> None:
        self.layout: Layout | None = None
        self.findings: Findings | None = None
        self.account, self.spare = Account(), 0

    def content(self) -> bytes:
        return b""

    def attempt(self, findings: Findings, layout: Layout, thorough: bool, threads: int) -> bool:
        self.findings, self.account = findings, Account(len(findings.messages))
        return False
