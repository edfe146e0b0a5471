"""Spending effort on reads only while the file is still incomplete.

Reads are first sifted: decoded one by one as they stream past, which is often enough. Those that
resist are kept, grouped, and decoded jointly at rising effort. The outer code is tried after every
step, and after each ration of reads.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from mgctools.codec.format.barcodes import BARCODES
from mgctools.codec.format.layout import Layout
from mgctools.codec.inner.decoder import EFFORTS, Effort, Guesses
from mgctools.codec.inner.scoring import CONVINCING
from mgctools.core.bases import Array
from mgctools.core.parallel import ordered_map
from mgctools.decode.detect_layout import (
    Recognition,
)
from mgctools.decode.findings import Assembler, Findings
from mgctools.decode.intake import Intake, Reads
from mgctools.decode.joint import JointDecoder, findings_of
from mgctools.decode.recogniser import Recogniser
from mgctools.decode.uncoded import looks_like_a_pool, read_uncoded
from mgctools.reads.consensus.fitting import fit_to_groups
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.groups import Groups
from mgctools.streams.batch import Batch
from mgctools.streams.words import compose

Progress = Callable[[int], None]
"""Told of each further lot of reads that the inner decoder has seen."""

_FIRST_RATION = 1 << 15
_WORTH_KEEPING = -4.0
"""Log odds. A wrong oligo costs the outer code only a fraction of what a right one gives."""
_MAX_GROUPS_AT_FULL_EFFORT = 4000


class Search:
    """One decoding. `known` is the layout, if it need not be found.

    Reads that show no inner code are tried as a pool without one, unless `uncoded` is false.
    """

    def __init__(
        self,
        assembler: Assembler,
        known: Layout | None = None,
        barcodes: Array = BARCODES,
        threads: int = 1,
        progress: Progress = lambda *_: None,
        uncoded: bool = True,
    ) -> None:
        self.assembler, self.known = assembler, known
        self.threads, self.progress = threads, progress
        self.reads = self.passed_over = 0
        self._may_be_coded = known is None or known.inner_parities > 0
        self._may_be_uncoded = uncoded and (known is None or known.inner_parities == 0)
        self._recogniser = Recogniser(known, barcodes)
        self._decoder: JointDecoder | None = None
        self._sifted: list[Findings] = []
        self._waiting: list[Reads] = []
        self._groups, self._resisting = Groups.concatenate([]), np.arange(0)

    @property
    def recognition(self) -> Recognition | None:
        return self._recogniser.found

    def unexplained(self) -> Batch:
        """After a failure: the reads of the groups that gave no oligo, with `cluster=` words."""
        groups = self._groups.take(self._resisting)
        headers = compose("read cluster=", np.repeat(np.arange(groups.size), groups.sizes) + 1)
        return Batch(headers, groups.bases, groups.qualities)

    def run(self, batches: Iterable[Batch], whole: bool = False) -> bool:
        """Read until the assembler has the file, or the `whole` input. Returns whether it has."""
        intake, done = Intake(batches), False
        while not done and not intake.ended:
            parts: Iterable[Reads] = intake.ration(self._ration(intake.reads))
            if self._decoder is None and self._may_be_coded:
                fresh = Reads.concatenate(list(parts))
                self._decoder = self._recogniser.from_reads(fresh.singles)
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

    def _sift(self, parts: Iterable[Reads]) -> None:
        decoder = self._decoder
        if decoder is None or (effort := decoder.sifting) is None:
            self._waiting += parts
            return

        def sift(reads: Reads) -> tuple[Findings, Reads]:
            guesses = decoder.decode(reads.singles, effort)
            self.progress(reads.singles.size)
            return findings_of(guesses, CONVINCING), reads.where(guesses.log_odds < CONVINCING)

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
        return any(self._decode_groups(groups, final) for groups in self._groupings(reads, final))

    def _groupings(self, reads: Reads, final: bool) -> Iterator[Groups]:
        yield reads.grouped(self.threads)
        # Cluster words can mislead, as when two clustered files are joined.
        if final and reads.clustered:
            yield reads.grouped(self.threads, afresh=True)
        # So can clustering, where a pool without whitening has oligos that are nearly alike.
        if final and self._may_be_uncoded and not self._may_be_coded:
            yield reads.singles

    def _saturated(self) -> bool:
        """Whether sifting mostly finds the same oligos again."""
        account = self.assembler.account
        return account.needed is not None and len(self._sifted[0].messages) > 4 * account.recovered

    def _decode_groups(self, groups: Groups, final: bool) -> bool:
        self._groups, self._resisting, model = groups, np.arange(groups.size), None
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
        if self._may_be_coded:
            self._decoder = self._recogniser.from_groups(groups, model)
        if self._decoder:
            return False
        if self._may_be_uncoded and self._decode_uncoded(groups, model, final):
            return True
        if self._may_be_coded and not self.assembler.account.vouched:
            self._decoder = self._recogniser.by_any_means(groups, model, final)
        return False

    def _decode_uncoded(self, groups: Groups, model: ErrorModel, final: bool) -> bool:
        for ways in read_uncoded(groups, model, self.known, self.threads):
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
                hard = hard[:_MAX_GROUPS_AT_FULL_EFFORT]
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
            self._resisting = np.flatnonzero(best.log_odds < CONVINCING)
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
