"""What became of every read, and what was learnt on the way."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.phrases import first_few
from mgctools.reads.demux.fates import FATES, KEPT
from mgctools.reads.demux.fit import Fit, SiteSurvey
from mgctools.reads.demux.samples import Sample
from mgctools.streams.batch import Batch

_NAMES_SHOWN = 6
"""Samples or tags that fit on a line of the summary."""
_EXAMPLES_SHOWN = 3
"""Read starts or lengths that fit on a line of an error."""
_START_BASES = 20
"""About a primer's length, so that a read's start can be compared with one."""
_STARTS_COUNTED = 2048
"""Reads: ample to show the few commonest starts."""


@dataclass
class LibraryTally:
    """What was learnt from one library, and used until another had enough to learn from."""

    name: str
    survey: SiteSurvey
    fit: Fit | None
    reads: int = 0
    kept: int = 0


@dataclass
class DemuxTally:
    """A pair counts as one read. A concatemer is one read with several payloads."""

    samples: list[Sample]
    pairs: int = 0
    merged: int = 0
    gapped: int = 0
    """Pairs whose mates do not meet, and were joined across a gap."""
    longest_mate: int = 0
    unpaired_mates: bool = False
    """Whether interleaved mates turned up in a lane that had started with single reads."""
    fates: Array = field(default_factory=lambda: np.zeros(len(FATES), np.int64))
    payloads: Counter[str] = field(default_factory=Counter)
    """How many there are in `total`, and how many of each special kind."""
    by_sample: Counter[int] = field(default_factory=Counter)
    other_tags: Counter[str] = field(default_factory=Counter)
    starts: Counter[str] = field(default_factory=Counter)
    intact_tags: Counter[str] = field(default_factory=Counter)
    misread_tags: dict[str, str] = field(default_factory=dict)
    """For a tag whose reads were dropped as misreads, the tag that they really have."""
    libraries: list[LibraryTally] = field(default_factory=list)

    @property
    def survey(self) -> SiteSurvey | None:
        """This and `fit` are those of the library that gave the most."""
        return self._main_library().survey if self.libraries else None

    @property
    def fit(self) -> Fit | None:
        return self._main_library().fit if self.libraries else None

    @property
    def reads(self) -> int:
        return int(self.fates.sum())

    @property
    def kept(self) -> int:
        return int(self.fates[KEPT])

    @property
    def dropped(self) -> dict[str, int]:
        return {name: int(self.fates[k]) for k, name in enumerate(FATES) if k != KEPT}

    def note_starts(self, reads: Batch) -> None:
        sequences = reads.span(0, _STARTS_COUNTED).sequences()
        self.starts.update(sequence[:_START_BASES] for sequence in sequences if sequence)

    def report(self) -> dict[str, Any]:
        report: dict[str, Any] = {
            "reads": self.reads,
            "kept": self.kept,
            "dropped": self.dropped,
            "paired": self.pairs > 0,
            "pairs": self.pairs,
            "merged": self.merged,
            "gapped": self.gapped,
            "payloads": self.payloads["total"],
        }
        for kind in ("reverse_strand", "rescued", "from_concatemers", "damaged_tag"):
            report[f"payloads_{kind}"] = self.payloads[kind]
        report["samples"] = [
            {"name": name, "tag": tag, "payloads": self.by_sample[k]}
            for k, (name, tag) in enumerate(self.samples)
        ]
        report["other_tags"] = dict(self.other_tags.most_common())
        if self.survey and self.fit:
            report["reverse_primer_flipped"] = self.survey.flipped
            report["length"], *report["other_lengths"] = self.fit.lengths
            report["length_tolerance"] = self.fit.tolerance
            report["site_error_rate"] = round(self.fit.error_rate, 4)
        report["libraries"] = [
            {
                "first_file": library.name,
                "reads": library.reads,
                "kept": library.kept,
                "length": library.fit.lengths[0],
                "length_tolerance": library.fit.tolerance,
                "site_error_rate": round(library.fit.error_rate, 4),
            }
            for library in self.libraries
            if library.fit
        ]
        return report

    def summary(self) -> list[str]:
        unit = "reads" if not self.pairs else "pairs" + " and reads" * (self.pairs < self.reads)
        line = f"{self.kept:,} of {self.reads:,} {unit} kept ({self.kept / max(self.reads, 1):.1%})"
        if self.fit:
            lengths = " or ".join(map(str, self.fit.lengths))
            line += f": {self.payloads['total']:,} payloads, "
            line += f"{lengths} +/- {self.fit.tolerance} nt between the sites"
        lines = [line]
        if self.gapped:
            lines.append(f"{self.gapped:,} pairs do not overlap, and were joined across a gap of N")
        if dropped := +Counter({why.replace("_", " "): n for why, n in self.dropped.items()}):
            lines.append(f"dropped: {_commonest(dropped, len(dropped))}")
        if len(self.samples) > 1:
            counts: Counter[str] = Counter()
            for k, (name, _) in enumerate(self.samples):
                counts[name] += self.by_sample[k]
            lines.append(f"samples: {_commonest(counts)}")
        if self.other_tags:
            lines.append(f"other tags seen: {_commonest(self.other_tags)}")
        return lines

    def what_was_seen(self) -> str:
        """For a run that kept nothing."""
        lines = self.summary() if self.reads else []
        if seen := self.survey:
            lines.append(
                f"of {seen.reads:,} reads surveyed, {seen.with_forward:,} have the forward site, "
                f"{seen.with_reverse:,} the reverse site, and {len(seen.lengths):,} both in order"
            )
            if lengths := Counter(f"{n} nt" for n in seen.lengths.tolist()):
                examples = _commonest(lengths, _EXAMPLES_SHOWN)
                lines.append(f"lengths between the sites, tag included: {examples}")
            elif self.starts:
                lines.append(f"reads start with {_commonest(self.starts, _EXAMPLES_SHOWN)}")
        return "".join(f"\n  {line}" for line in lines)

    def _main_library(self) -> LibraryTally:
        return max(self.libraries, key=lambda library: (library.kept, library.fit is not None))


def _commonest(counts: Counter[str], most: int = _NAMES_SHOWN) -> str:
    return first_few([f"{name} ({count:,})" for name, count in counts.most_common()], most)
