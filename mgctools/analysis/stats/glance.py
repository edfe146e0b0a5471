"""The top of a run's page: the verdict, the main figures, and where the reads went."""

from collections.abc import Iterator
from html import escape

from mgctools.analysis.stats.losses import FATES
from mgctools.analysis.stats.report import Figures
from mgctools.analysis.stats.summary import is_rebuilt
from mgctools.analysis.stats.verdict import Answer
from mgctools.analysis.stats.wording import THIN_MARGIN
from mgctools.core.phrases import roughly

_TONES = {
    Answer.DECODES: ("good", "✓"),
    Answer.LIKELY: ("good", "✓"),
    Answer.UNSURE: ("thin", "?"),
    Answer.TOO_FEW: ("bad", "✗"),
    Answer.FAILS: ("bad", "✗"),
    Answer.NONE: ("none", ""),
}
"""A class of the style sheet, and a sign for those who see no colour."""
_FATE_TONES = {"whole": "good", "fragments": "thin", "chimeras": "thin", "not_compared": "none"}
"""The decoder can still use part of a fragment or a chimera."""
_ROUGH_BIAS = 0.4
"""An interval so wide spans good pools and poor ones, and is shown in place of the estimate."""


def verdict_box(figures: Figures) -> str:
    verdict, noun = figures["verdict"], figures["sequenced"]["counted_in"].capitalize()
    (tone, sign), bars = _TONES[verdict["answer"]], ""
    if needed := verdict["reads_needed"]:
        reads, measured = verdict["reads"], verdict["answer"] == Answer.DECODES
        tone = "thin" if tone == "good" and verdict["margin"] < THIN_MARGIN else tone
        longest = max(reads, needed)
        need = f"{needed:,}" if measured else f"about {roughly(needed)}"
        bars = _bars(
            _bar(f"{noun} in this run", reads / longest, f"{reads:,}", tone),
            _bar(f"{noun} needed", needed / longest, need, "none"),
        )
    lines = "".join(f"<p>{escape(line)}</p>" for line in verdict["explanation"])
    title = f"{sign} {escape(verdict['headline'])}".strip()
    return f'<section class="verdict {tone}"><h2>{title}</h2>{lines}{bars}</section>'


def tiles(figures: Figures) -> str:
    boxes = (
        f"<div>{title}<b>{value}</b><small>{note}</small></div>"
        for title, value, note in _main_figures(figures)
    )
    return f'<div class="tiles">{"".join(boxes)}</div>'


def fate_bars(figures: Figures) -> str:
    fates, share = figures["fates"], figures["sequenced"]["share_measured"]
    total = max(sum(fates.values()), 1)
    rows = (
        _bar(
            f"{FATES[fate].title}<small>{FATES[fate].meaning}</small>",
            fates[fate] / total,
            f"{_percent(fates[fate] / total)}<small>{fates[fate]:,}</small>",
            _FATE_TONES.get(fate, "bad"),
        )
        for fate in sorted(fates, key=lambda fate: (fate != "whole", -fates[fate]))
        if fates[fate]
    )
    note = f"<p>Counts from here on are of a random {total:,} of the run's reads.</p>" * (share < 1)
    return f"<h2>Where the reads went</h2>{note}{_bars(*rows)}"


def _main_figures(figures: Figures) -> Iterator[tuple[str, str, str]]:
    run = figures["sequenced"]
    quality = f", Q{run['quality']['median']}" if run["quality"] else ""
    usual = f"typically {run['length']['median']:,} nt{quality}"
    yield run["counted_in"].capitalize(), f"{run['reads']:,}", usual
    if not (coverage := figures.get("coverage")):
        return
    among = f"of {figures['oligos']:,} ordered"
    if is_rebuilt(figures):
        among = f"of about {roughly(coverage['estimated_oligos'], 3)} in the tube"
    seen = "Oligos seen" if run["share_measured"] == 1 else "Oligos in the subset"
    yield seen, f"{coverage['oligos_seen']:,}", among
    depth = coverage["depth"] / run["share_measured"]
    yield "Depth", f"{depth:,.{1 if depth >= 1 else 2}f}", "reads for each oligo"
    low, high = coverage["bias_interval"]
    bias = f"{coverage['bias']:.2f}" if high - low < _ROUGH_BIAS else f"{low:.1f} to {high:.1f}"
    yield "Unevenness", bias, "the bias: 0 is even, 0.3 to 1 is usual"
    yield (
        "Errors",
        _percent(figures["errors"]["error_rate"]),
        "of bases are wrong, missing or extra",
    )


def _bars(*rows: str) -> str:
    return f'<div class="bars">{"".join(rows)}</div>'


def _bar(label: str, share: float, count: str, tone: str) -> str:
    return (
        f'<div class="{tone}"><span>{label}</span><span><i style="width: {share:.1%}"></i></span>'
        f'<span class="count">{count}</span></div>'
    )


def _percent(share: float) -> str:
    return f"{share:.2%}" if 0 < min(share, 1 - share) < 0.01 else f"{share:.1%}"
