"""Pools without an inner code: a draft is only brought into frame, and each word's doubt noted."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mgctools.codec.format.layout import Layout
from mgctools.codec.format.whitening import addresses
from mgctools.codec.inner.detours import Lattice, explore
from mgctools.codec.inner.trellis import MAX_DRIFT, Trellis, set_draft, sweep_tail
from mgctools.core.bases import COMPLEMENT, UNKNOWN, Array
from mgctools.core.drafts import Drafts
from mgctools.core.jit import kernel
from mgctools.core.parallel import map_spans
from mgctools.decode.findings import Findings
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.consensus.polish import polish
from mgctools.reads.consensus.records import infer_length
from mgctools.reads.groups import Groups
from mgctools.streams.batch import NO_QUALITY

_SHARED_ERRORS = 1e-4
_GROUPS_PER_TASK = 256
_MOSTLY_LONE = 0.9
_PRIMER_START = 12
_MIN_WITH_PRIMER = 0.2


class Strands(NamedTuple):
    """The likeliest base at each position, and the chance that it is wrong."""

    bases: Array
    doubts: Array

    def reverse_complemented(self, reverse: Array) -> "Strands":
        bases = np.where(reverse[:, None], COMPLEMENT[self.bases[:, ::-1]], self.bases)
        return Strands(bases, np.where(reverse[:, None], self.doubts[:, ::-1], self.doubts))

    def findings(self, lead: int, layout: Layout) -> Findings:
        oligo, shape = slice(lead, lead + layout.length), (len(self.bases), layout.length // 8, 8)
        pairs = self.bases[:, oligo].reshape(shape[0], 2 * shape[1], 4)
        messages = pairs @ np.array([64, 16, 4, 1], np.uint8)
        return Findings(messages, 1 - np.prod(1 - self.doubts[:, oligo].reshape(shape), axis=2))


def looks_like_a_pool(singles: Groups) -> bool:
    """Whether these seem to be oligos and not reads: one length, no qualities, few repeats."""
    lengths = singles.bases.lengths
    if not singles.size or np.ptp(lengths) or (singles.qualities != NO_QUALITY).any():
        return False
    return len(np.unique(singles.bases.data.view(f"V{lengths[0]}"))) > _MOSTLY_LONE * singles.size


def read_uncoded(
    groups: Groups, model: ErrorModel, known: Layout | None, threads: int
) -> Iterator[list[tuple[Layout, Findings]]]:
    """For each length that the strands may have, the ways to read them as messages."""
    length = infer_length(groups, model, threads) or int(np.median(groups.bases.lengths))
    length = max(length, known.length if known else 0)
    # Deletions make a length that was read from few reads fall short.
    for guess in [length + -length % 8, length] if length % 8 > 5 else [length]:
        yield _readings(frame_groups(groups, model, guess, threads), known)


def frame_groups(groups: Groups, model: ErrorModel, length: int, threads: int) -> Strands:
    """The strands of the groups that can be brought to `length` bases."""
    template, model = np.full(length, UNKNOWN, np.uint8), _judge_by_lengths(groups, model, length)

    def frame(start: int, stop: int) -> Strands:
        drafts, shape = polish(groups.span(start, stop), model, length), (stop - start, length)
        strands = Strands(np.zeros(shape, np.uint8), np.ones(shape, np.float32))
        _frame(drafts, template, Trellis.allocate(length), Lattice.allocate(length), strands)
        fits = np.abs(drafts.lengths - length) <= MAX_DRIFT
        return Strands(strands.bases[fits], strands.doubts[fits])

    parts = map_spans(frame, groups.size, _GROUPS_PER_TASK, threads)
    return Strands(*map(np.concatenate, zip(*parts, strict=True)))


def _readings(strands: Strands, known: Layout | None) -> list[tuple[Layout, Findings]]:
    """The ways to read the strands as messages, likeliest first.

    With no barcode to show a strand's direction, its primer must, or else its index: in a pool
    that was not filtered, the right way round gives a small one.
    """
    if not len(strands.bases):
        return []
    directions = _directions_by_primer(strands)
    with_primers = bool(directions)
    ways, last_resort = [], []
    for way in directions or [
        strands,
        strands.reverse_complemented(np.ones(len(strands.bases), np.bool_)),
    ]:
        lead = _constant_start(way.bases) if with_primers else 0
        words = (way.bases.shape[1] - lead) // 8
        layout = known or Layout(2 * words - 2, 0)
        if 2 <= layout.length // 8 <= words:
            ways.append((layout, way.findings(lead, layout)))
    if len(ways) == 2 and not with_primers:
        (layout, forward), (_, backward) = ways
        indices = [addresses(way.messages, layout)[1] for way in (forward, backward)]
        smaller = (indices[1] < indices[0])[:, None]
        either = Findings(
            *(np.where(smaller, b, f) for f, b in zip(forward, backward, strict=True))
        )
        ways.append((layout, either))
        # Where indices tell nothing, the outer code may bear one wrong row for each right one.
        last_resort.append((layout, Findings.concatenate([forward, backward])))
    return sorted(ways, key=lambda way: _typical_index(*way)) + last_resort


def _judge_by_lengths(groups: Groups, model: ErrorModel, length: int) -> ErrorModel:
    """Lone reads without qualities, as in a pool or a consensus, show errors only by their length.

    About half of all errors change it.
    """
    if groups.size < _MOSTLY_LONE * groups.bases.size or (groups.qualities != NO_QUALITY).any():
        return model
    intact = ((groups.bases.lengths == length).sum() + 0.5) / (groups.bases.size + 1)
    error_rate = -2 * float(np.log(intact)) / length
    return ErrorModel.uniform(error_rate) if intact > 0.5 else model


def _typical_index(layout: Layout, findings: Findings) -> float:
    return float(np.median(addresses(findings.messages, layout)[1]))


def _directions_by_primer(strands: Strands) -> list[Strands]:
    """If many strands start alike: all turned to start so, and all turned the other way."""
    starts, counts = np.unique(strands.bases[:4096, :_PRIMER_START], axis=0, return_counts=True)
    if counts.max() < max(_MIN_WITH_PRIMER * counts.sum(), 4):
        return []
    others = (strands.bases[:, :_PRIMER_START] != starts[counts.argmax()]).mean(1) > 0.3
    return [strands.reverse_complemented(others), strands.reverse_complemented(~others)]


def _constant_start(bases: Array) -> int:
    shares = np.max([(bases[:4096] == base).mean(0) for base in range(4)], axis=0)
    return int(np.argmax(shares < 0.7))


@kernel
def _frame(
    drafts: Drafts, template: Array, trellis: Trellis, lattice: Lattice, strands: Strands
) -> None:
    for g in range(len(drafts.lengths)):
        if abs(drafts.lengths[g] - len(template)) > MAX_DRIFT:
            continue
        set_draft(
            trellis, drafts.bases[g, : drafts.lengths[g]], drafts.odds[g], False, _SHARED_ERRORS
        )
        sweep_tail(trellis, template, 0)
        explore(lattice, trellis, template, len(template))
        for i in range(len(template)):
            chances, best = lattice.marginals[i], 0
            for base in range(4):
                best = base if chances[base] > chances[best] else best
            others = chances[0] + chances[1] + chances[2] + chances[3] - chances[best]
            strands.bases[g, i], strands.doubts[g, i] = (
                best,
                others if chances[best] > 0.25 else 0.75,
            )
