"""Spending effort on reads only while the file is still incomplete.

Reads are first sifted: decoded one by one as they stream past, which is often enough. Those that
resist are kept, grouped, and decoded jointly at rising effort. The outer code is tried after every
step, and each time the number of reads has doubled.
"""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from mgctools.codec.barcodes import BARCODES
from mgctools.codec.findings import Assembler, Findings
from mgctools.codec.inner import InnerCode, encode_messages
from mgctools.codec.inner_decoder import EFFORTS, QUICK, Effort, Guesses, InnerDecoder
from mgctools.codec.intake import Intake, Reads
from mgctools.codec.layout import Layout
from mgctools.codec.recognition import (
    Recognition,
    layouts_near,
    preset_layouts,
    recognise_by_trial,
    recognise_clean,
)
from mgctools.codec.uncoded import frame_groups, readings
from mgctools.codec.verdict import CONVINCING
from mgctools.core.bases import UNKNOWN, Array
from mgctools.core.parallel import map_spans, ordered_map
from mgctools.core.ragged import Ragged
from mgctools.reads.consensus import infer_length
from mgctools.reads.fitting import fit_to_groups, fit_to_strands
from mgctools.reads.groups import Groups
from mgctools.reads.model import ErrorModel
from mgctools.reads.polish import polish
from mgctools.streams.batch import Batch

Progress = Callable[[int], None]
"""Told of each further lot of reads that the inner decoder has seen."""

_FIRST_RATION = 1 << 15
_PILOT_READS, _TRIAL_GROUPS = 256, 48
_WORTH_SIFTING = 0.1
"""The share of reads that must decode alone."""
_WORTH_KEEPING = -4.0
"""Log odds. A wrong oligo costs the outer code only a fraction of what a right one gives."""
_MOST_GROUPS_AT_FULL_EFFORT = 4000
_PATTERNS_PER_TASK = 32_000


class Search:
    """One decoding. `known` is the layout, if it need not be found."""

    def __init__(
        self,
        assembler: Assembler,
        known: Layout | None = None,
        barcodes: Array = BARCODES,
        threads: int = 1,
        progress: Progress = lambda *_: None,
    ) -> None:
        self.assembler, self.known, self.barcodes = assembler, known, barcodes
        self.threads, self.progress = threads, progress
        self.recognition: Recognition | None = None
        self.model = ErrorModel.uniform(0.05)
        self.reads = self.passed_over = 0
        self._decoder: InnerDecoder | None = None
        self._sifting = False
        self._sifted: list[Findings] = []
        self._waiting: list[Reads] = []

    def run(self, batches: Iterable[Batch], whole: bool = False) -> bool:
        """Read until the assembler has the file, or the `whole` input. Returns whether it has."""
        intake, ration, done = Intake(batches), _FIRST_RATION, False
        while not done and not intake.ended:
            parts: Iterable[Reads] = intake.ration(ration)
            if self._decoder is None:
                fresh = Reads.concatenate(list(parts))
                self._recognise_from_reads(fresh.singles)
                parts = fresh.parts()
            self._sift(parts)
            done = (intake.ended or not whole) and self._conclude(intake.ended)
            ration = max(ration, intake.reads - intake.passed_over)
        self.reads, self.passed_over = intake.reads, intake.passed_over
        return done

    def _recognise_from_reads(self, singles: Groups) -> None:
        """Find the inner code without grouping, and if so see how single reads fare."""
        if self.known and not self.known.inner_parities:
            return
        pilot = singles.take(np.arange(0, singles.size, -(-singles.size // _PILOT_READS)))
        self.model = ErrorModel.from_qualities(pilot.qualities, 0.01)
        self._adopt(
            recognise_clean(singles.bases, self.barcodes, self.known)
            or recognise_by_trial(polish(pilot, self.model), self._layouts(), self.barcodes, QUICK)
        )
        if self._decoder:
            guesses = self._decode(pilot, EFFORTS[0])
            sure = np.flatnonzero(guesses.log_odds >= CONVINCING)
            self._sifting = len(sure) > _WORTH_SIFTING * pilot.size
            right = pilot.turned(guesses.reverse).take(sure)
            strands = _strands_behind(right.bases, guesses.messages[sure], self._decoder.code)
            self.model = fit_to_strands(right, strands, self.model)

    def _layouts(self) -> list[Layout]:
        return [self.known.with_numbering(False)] if self.known else preset_layouts()

    def _adopt(self, recognition: Recognition | None) -> None:
        if recognition:
            layout, lead, tail, _ = self.recognition = recognition
            self._decoder = InnerDecoder(InnerCode.build(layout, self.barcodes, lead, tail))

    def _sift(self, parts: Iterable[Reads]) -> None:
        def sift(reads: Reads) -> tuple[Findings, Reads]:
            guesses = self._decode(reads.singles, QUICK)
            return _findings(guesses, CONVINCING), reads.take(
                np.flatnonzero(guesses.log_odds < CONVINCING)
            )

        if not self._sifting:
            self._waiting += parts
            return
        for findings, resisting in ordered_map(sift, parts, self.threads):
            self._sifted.append(findings)
            self._waiting.append(resisting)
        self._sifted = [Findings.concatenate(self._sifted)]

    def _conclude(self, final: bool) -> bool:
        if self._sifted and self._assemble([], False):
            return True
        # While sifting still brings new oligos, reading on is cheaper than grouping.
        sifted = sum(len(part.messages) for part in self._sifted)
        waiting = sum(len(part.labels) for part in self._waiting)
        if not final and sifted > waiting / 2 and not self._saturated(sifted):
            return False
        reads = Reads.concatenate(self._waiting)
        self._waiting = [reads]
        if self._decode_groups(reads.grouped(self.threads), final):
            return True
        if not final:
            return False
        # Cluster words can mislead, as when two clustered files are joined.
        if reads.clustered and self._decode_groups(reads.grouped(self.threads, True), final):
            return True
        # So can clustering, where a pool without whitening has oligos that are nearly alike.
        uncoded = self.known is not None and not self.known.inner_parities
        return uncoded and self._decode_uncoded(reads.singles, final)

    def _saturated(self, sifted: int) -> bool:
        account = self.assembler.account
        return account.needed is not None and sifted > 4 * account.recovered > 0

    def _decode_groups(self, groups: Groups, final: bool) -> bool:
        if groups.sizes[groups.sizes > 2].sum() > groups.bases.size / 20:
            self.model = fit_to_groups(groups, self.threads) or self.model
        if self._decoder is None and groups.size and self._decode_unrecognised(groups, final):
            return True
        if self._decoder is None:
            return False

        best = Guesses.none(groups.size, self._decoder.code)
        hard, gain = np.arange(groups.size), groups.size
        for effort in EFFORTS if final else EFFORTS[:1]:
            if effort is not EFFORTS[0] and not self._within_reach(len(hard), gain, effort):
                break
            if effort is EFFORTS[-1]:
                hard = hard[:_MOST_GROUPS_AT_FULL_EFFORT]
            if self._work_through(groups, hard, effort, best):
                return True
            before, hard = len(hard), hard[best.log_odds[hard] < CONVINCING]
            gain = before - len(hard)
            if final and self._assemble([_findings(best, _WORTH_KEEPING)], True):
                return True
        return False

    def _within_reach(self, groups_left: int, last_gain: int, effort: Effort) -> bool:
        """The last effort is slow, and seldom gains more than the one before it."""
        shortfall = self.assembler.account.shortfall
        hope = 1.5 * last_gain + 8 if effort is EFFORTS[-1] else groups_left
        if shortfall is None:
            return effort is not EFFORTS[-1] or hope > 0.02 * self.assembler.account.recovered
        return groups_left > 0 and shortfall <= min(hope, groups_left)

    def _work_through(self, groups: Groups, chosen: Array, effort: Effort, best: Guesses) -> bool:
        """Decode the chosen groups a quarter at a time, until a quarter brings nothing."""
        step = min(max(_PATTERNS_PER_TASK // effort.patterns, 4), 128)
        for rows in np.array_split(chosen, min(len(chosen) // 200 + 1, 4)):

            def decode(start: int, stop: int, rows: Array = rows) -> Guesses:
                return self._decode(groups.take(rows[start:stop]), effort)

            parts = map_spans(decode, len(rows), step, self.threads)
            if not parts or not best.improve(rows, Guesses.concatenate(parts), _WORTH_KEEPING):
                break
            if self._assemble([_findings(best, _WORTH_KEEPING)], False):
                return True
        return False

    def _decode_unrecognised(self, groups: Groups, final: bool) -> bool:
        """Look for an inner code in the largest groups; failing that, do without one."""
        coded = not self.known or self.known.inner_parities > 0
        drafts = polish(groups.span(0, _TRIAL_GROUPS), self.model)
        trial = partial(recognise_by_trial, drafts, barcodes=self.barcodes)
        if coded:
            self._adopt(
                recognise_clean(drafts.sequences(), self.barcodes, self.known)
                or trial(self._layouts(), effort=EFFORTS[0])
            )
        if (
            self._decoder is None
            and not (self.known and coded)
            and self._decode_uncoded(groups, final)
        ):
            return True
        if self._decoder is None and coded and final:
            others = () if self.known else layouts_near(int(np.median(drafts.lengths)))
            self._adopt(
                trial(others, effort=EFFORTS[0]) or trial(self._layouts(), effort=EFFORTS[1])
            )
        return False

    def _decode_uncoded(self, groups: Groups, final: bool) -> bool:
        length = infer_length(groups, self.model, self.threads)
        length = length or int(np.median(groups.bases.lengths))
        if self.known:
            length = max(length, self.known.length)
        # Deletions make a length that was read from few reads fall short.
        for guess in [length + -length % 8, length] if length % 8 > 5 else [length]:
            ways = readings(frame_groups(groups, self.model, guess, self.threads), self.known)
            # The likeliest comes last again, so that it is the one the account speaks of.
            for thorough, (layout, findings) in [(False, way) for way in ways] + [
                (final, way) for way in ways[::-1]
            ]:
                if self.assembler.attempt(findings, layout, thorough, self.threads):
                    return True
        return False

    def _decode(self, groups: Groups, effort: Effort) -> Guesses:
        assert self._decoder
        self.progress(groups.bases.size)
        return self._decoder.decode(polish(groups, self.model), effort)

    def _assemble(self, joint: list[Findings], thorough: bool) -> bool:
        assert self.recognition
        findings = Findings.concatenate(self._sifted + joint)
        return self.assembler.attempt(findings, self.recognition.layout, thorough, self.threads)


def _findings(guesses: Guesses, least: float) -> Findings:
    kept = guesses.log_odds >= least
    doubts = 1 / (1 + np.exp(np.minimum(guesses.log_odds[kept, None], 50)))
    return Findings(guesses.messages[kept], doubts)


def _strands_behind(reads: Ragged, messages: Array, code: InnerCode) -> Ragged:
    """The messages' strands, with any unknown flanks taken from the reads' own ends."""
    strands = encode_messages(code, messages)
    rows, columns = np.nonzero(strands == UNKNOWN)
    from_end = reads.offsets[rows + 1] - (strands.shape[1] - columns)
    strands[rows, columns] = reads.data[
        np.where(columns < code.body, reads.offsets[rows] + columns, from_end)
    ]
    return Ragged.from_matrix(strands)
