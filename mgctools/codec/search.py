"""Spending effort on reads only while the file is still incomplete.

Reads are first sifted: decoded one by one as they stream past, which is often enough. Those that
resist are kept, grouped, and decoded jointly at rising effort. The outer code is tried after every
step, and after each ration of reads.
"""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from mgctools.codec.barcodes import BARCODES
from mgctools.codec.findings import Assembler, Findings
from mgctools.codec.inner import InnerCode
from mgctools.codec.inner_decoder import EFFORTS, QUICK, Effort, Guesses
from mgctools.codec.intake import Intake, Reads
from mgctools.codec.joint import JointDecoder, findings_of
from mgctools.codec.layout import Layout
from mgctools.codec.recognition import (
    Recognition,
    layouts_near,
    preset_layouts,
    recognise_by_trial,
    recognise_clean,
)
from mgctools.codec.uncoded import frame_groups, looks_like_a_pool, readings
from mgctools.codec.verdict import CONVINCING
from mgctools.core.bases import Array
from mgctools.core.parallel import ordered_map
from mgctools.reads.consensus import infer_length
from mgctools.reads.fitting import fit_to_groups
from mgctools.reads.groups import Groups
from mgctools.reads.model import ErrorModel
from mgctools.reads.polish import polish
from mgctools.streams.batch import Batch

Progress = Callable[[int], None]
"""Told of each further lot of reads that the inner decoder has seen."""

_FIRST_RATION = 1 << 15
_PILOT_READS, _TRIAL_GROUPS = 256, 48
_WORTH_KEEPING = -4.0
"""Log odds. A wrong oligo costs the outer code only a fraction of what a right one gives."""
_MOST_GROUPS_AT_FULL_EFFORT = 4000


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
        self.reads = self.passed_over = 0
        self._may_be_coded = known is None or known.inner_parities > 0
        self._may_be_uncoded = known is None or known.inner_parities == 0
        self._layouts = [known.with_numbering(False)] if known else preset_layouts()
        self._decoder: JointDecoder | None = None
        self._sifted: list[Findings] = []
        self._waiting: list[Reads] = []

    def run(self, batches: Iterable[Batch], whole: bool = False) -> bool:
        """Read until the assembler has the file, or the `whole` input. Returns whether it has."""
        intake, done = Intake(batches), False
        while not done and not intake.ended:
            parts: Iterable[Reads] = intake.ration(self._ration(intake.reads))
            if self._decoder is None and self._may_be_coded:
                fresh = Reads.concatenate(list(parts))
                self._recognise_in_reads(fresh.singles)
                parts = fresh.parts()
            self._sift(parts)
            done = (intake.ended or not whole) and self._conclude(intake.ended)
        self.reads, self.passed_over = intake.reads, intake.passed_over
        return done

    def _ration(self, so_far: int) -> int:
        """As many reads again, or fewer if sifting is close to enough."""
        account = self.assembler.account
        if self._sifted and account.shortfall is not None and not self._saturated():
            so_far = int(so_far * np.clip(2 * account.shortfall / (account.recovered + 1), 0.1, 1))
        return max(so_far, _FIRST_RATION)

    def _recognise_in_reads(self, singles: Groups) -> None:
        pilot = singles.take(np.arange(0, singles.size, -(-singles.size // _PILOT_READS)))
        model = ErrorModel.from_qualities(pilot.qualities, 0.01)
        found = recognise_clean(singles.bases, self.barcodes, self.known) or recognise_by_trial(
            polish(pilot, model), self._layouts, self.barcodes, QUICK
        )
        if decoder := self._adopt(found, model):
            decoder.learn_from(pilot)

    def _adopt(self, found: Recognition | None, model: ErrorModel) -> JointDecoder | None:
        if found:
            code = InnerCode.build(found.layout, self.barcodes, found.lead, found.tail)
            self.recognition, self._decoder = found, JointDecoder(code, model)
        return self._decoder

    def _sift(self, parts: Iterable[Reads]) -> None:
        decoder = self._decoder
        if decoder is None or (effort := decoder.sifting) is None:
            self._waiting += parts
            return

        def sift(reads: Reads) -> tuple[Findings, Reads]:
            guesses = decoder.decode(reads.singles, effort)
            self.progress(reads.singles.size)
            resisting = np.flatnonzero(guesses.log_odds < CONVINCING)
            return findings_of(guesses, CONVINCING), reads.take(resisting)

        for findings, resisting in ordered_map(sift, parts, self.threads):
            self._sifted.append(findings)
            self._waiting.append(resisting)
        self._sifted = [Findings.concatenate(self._sifted)]

    def _conclude(self, final: bool) -> bool:
        if self._sifted:
            if self._assemble([], False):
                return True
            # While sifting still brings new oligos, reading on is cheaper than grouping.
            waiting = sum(len(part.labels) for part in self._waiting)
            if not final and 2 * len(self._sifted[0].messages) > waiting and not self._saturated():
                return False
        reads = Reads.concatenate(self._waiting)
        self._waiting = [reads]
        # Clustering a pool is slow, and could only join short oligos that are alike by chance.
        if self._decoder is None and self._may_be_uncoded and looks_like_a_pool(reads.singles):
            if self._decode_uncoded(reads.singles, ErrorModel.uniform(0.01), False):
                return True
            if not final and self.assembler.account.needed:
                return False
        if self._decode_groups(reads.grouped(self.threads), final):
            return True
        # Cluster words can mislead, as when two clustered files are joined.
        if (
            final
            and reads.clustered
            and self._decode_groups(reads.grouped(self.threads, True), final)
        ):
            return True
        # So can clustering, where a pool without whitening has oligos that are nearly alike.
        return final and not self._may_be_coded and self._decode_groups(reads.singles, final)

    def _saturated(self) -> bool:
        """Whether sifting mostly finds the same oligos again."""
        account = self.assembler.account
        return account.needed is not None and len(self._sifted[0].messages) > 4 * account.recovered

    def _decode_groups(self, groups: Groups, final: bool) -> bool:
        model = None
        if groups.sizes[groups.sizes > 2].sum() > groups.bases.size / 20:
            model = fit_to_groups(groups, self.threads)
        if self._decoder:
            self._decoder.model = model or self._decoder.model
        elif groups.size:
            model = model or ErrorModel.from_qualities(groups.qualities[:100_000], 0.01)
            if self._decode_unrecognised(groups, model, final):
                return True
        return self._decoder is not None and self._escalate(self._decoder, groups, final)

    def _decode_unrecognised(self, groups: Groups, model: ErrorModel, final: bool) -> bool:
        """Look for an inner code in the largest groups; try without one; then look harder."""
        drafts = polish(groups.span(0, _TRIAL_GROUPS), model)
        trial = partial(recognise_by_trial, drafts, barcodes=self.barcodes)
        if self._may_be_coded:
            found = recognise_clean(drafts.sequences(), self.barcodes, self.known)
            if self._adopt(found or trial(self._layouts, effort=QUICK), model):
                return False
        if self._may_be_uncoded and self._decode_uncoded(groups, model, final):
            return True
        if self._may_be_coded and not self.assembler.account.vouched:
            others = [] if self.known or not final else layouts_near(int(np.median(drafts.lengths)))
            found = trial([*self._layouts, *others], effort=EFFORTS[0])
            self._adopt(
                found or (trial(self._layouts, effort=EFFORTS[1]) if final else None), model
            )
        return False

    def _decode_uncoded(self, groups: Groups, model: ErrorModel, final: bool) -> bool:
        length = infer_length(groups, model, self.threads) or int(np.median(groups.bases.lengths))
        length = max(length, self.known.length if self.known else 0)
        # Deletions make a length that was read from few reads fall short.
        for guess in [length + -length % 8, length] if length % 8 > 5 else [length]:
            ways = readings(frame_groups(groups, model, guess, self.threads), self.known)
            # The likeliest comes last again, so that it is the one the account speaks of.
            for thorough, order in ((False, ways), (final, ways[::-1])):
                for layout, findings in order:
                    if self.assembler.attempt(findings, layout, thorough, self.threads):
                        return True
        return False

    def _escalate(self, decoder: JointDecoder, groups: Groups, final: bool) -> bool:
        """Decode the groups at rising effort, a quarter of them at a time."""
        best = Guesses.none(groups.size, decoder.code)
        hard, gain = np.arange(groups.size), groups.size
        in_frame = self.recognition is not None and not self.recognition.loose
        for effort in EFFORTS if final and in_frame else EFFORTS[:1]:
            if effort is not EFFORTS[0] and not self._within_reach(len(hard), gain, effort):
                break
            if effort is EFFORTS[-1]:
                hard = hard[:_MOST_GROUPS_AT_FULL_EFFORT]
            for rows in filter(len, np.array_split(hard, min(len(hard) // 100 + 1, 4))):
                guesses = decoder.decode_some(groups, rows, effort, self.threads)
                self.progress(len(rows))
                if best.improve(rows, guesses, _WORTH_KEEPING):
                    if self._assemble([findings_of(best, _WORTH_KEEPING)], False):
                        return True
                elif effort is not EFFORTS[0] and groups.sizes[rows[0]] == 1:
                    break  # the rest are single reads too
            before, hard = len(hard), hard[best.log_odds[hard] < CONVINCING]
            gain = before - len(hard)
            if final and self._assemble([findings_of(best, _WORTH_KEEPING)], True):
                return True
        return False

    def _within_reach(self, groups_left: int, last_gain: int, effort: Effort) -> bool:
        """The last effort is slow, and seldom gains more than the one before it."""
        account = self.assembler.account
        hope = min(last_gain + 2, groups_left) if effort is EFFORTS[-1] else groups_left
        if account.shortfall is None and effort is EFFORTS[-1]:
            return last_gain > 0.02 * account.recovered
        return max(account.shortfall or 0, 1) <= hope

    def _assemble(self, joint: list[Findings], thorough: bool) -> bool:
        assert self.recognition
        findings = Findings.concatenate(self._sifted + joint)
        return self.assembler.attempt(findings, self.recognition.layout, thorough, self.threads)
