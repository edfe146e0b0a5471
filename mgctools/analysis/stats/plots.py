"""The page's plots, as SVG. No text from a user's files is drawn in them."""

import io
import math
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mgctools.analysis.stats.pool import PROPERTIES, PoolStats
from mgctools.analysis.stats.sequencing import RunStats
from mgctools.analysis.stats.survey import ReadSurvey, quantile
from mgctools.core.bases import Array
from mgctools.core.phrases import counted

_BLUE, _ORANGE, _GREEN = "#0072b2", "#d55e00", "#009e73"
"""From Okabe and Ito's palette, for all kinds of colour vision."""
_STYLE = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 9,
    "legend.frameon": False,
    "svg.hashsalt": "mgctools",  # The same figures give the same bytes.
}
_SMALL, _WIDE = (3.4, 2.5), (4.8, 2.9)
"""In inches. Three or two fill a row of the page, and either can be read on a phone."""
_MAX_BARS = 60
"""More would be too thin to see in a small plot."""
_SHOWN_QUANTILE, _BEYOND_QUANTILE, _MIN_SHOWN = 0.99, 1.5, 3
"""Coverage is drawn to half as far again as this quantile, and a few reads more, so that one
abundant oligo does not squeeze the rest into a bar."""
_PAST_THE_READS = 1.15
"""Leaves some room to the right of the peak of lengths or qualities."""
_POINTS_PER_BAR = 32
"""The fitted curve is smooth, so a wide bar needs it at no more places."""
_MIN_REACH = 0.1
"""Errors are drawn as far as this share of the reads go. Strands that were rebuilt too long would
end the plot with a spike."""
_CLASSES = 12
"""Enough to show a trend's shape, and few enough for narrow intervals."""
_Z_95 = 1.96
"""Standard errors on either side of a 95% interval."""


class Plot(NamedTuple):
    section: str
    caption: str
    svg: bytes


def draw_plots(
    pool: PoolStats | None, run: RunStats | None, survey: ReadSurvey | None
) -> list[Plot]:
    plots = []
    with rc_context(_STYLE):  # type: ignore[arg-type]
        for section, caption, axes in _drawings(pool, run, survey):
            figure, image = cast(Figure, axes.figure), io.BytesIO()
            figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
            plots.append(Plot(section, caption, image.getvalue()))
    return plots


def _drawings(
    pool: PoolStats | None, run: RunStats | None, survey: ReadSurvey | None
) -> Iterator[tuple[str, str, Axes]]:
    if survey:
        caption = "Read length, with primers and adapters. Whole oligos make one sharp peak."
        yield "reads", caption, _of_reads(survey.by_length, "Length (nt)")
    if survey and survey.by_quality.any():
        caption = "Read quality, by the sequencer. Q10 is one error in 10 bases, Q20 one in 100."
        yield "reads", caption, _of_reads(survey.by_quality, "Quality (Q)")
    if run:
        caption = (
            "How evenly the oligos were read. The narrower the peak, the fewer reads it takes."
        )
        yield "run", caption, _coverage(run)
        caption = "Errors along the oligo: wrong, missing and extra bases."
        yield "run", caption, _errors(run)
    if pool:
        for key, values in pool.properties.items():
            caption = f"{PROPERTIES[key].title} of {counted(len(pool), 'oligo')}"
            yield "pool", caption, _histogram(key, values, int(np.median(pool.lengths)))
    if pool and run:
        known = run.well_known
        for key, values in pool.properties.items():
            caption = f"{PROPERTIES[key].title}: means and 95% intervals"
            yield "correlations", caption, _trend(key, values[known], run.reads[known])


def _axes(size: tuple[float, float], across: str, up: str) -> Axes:
    axes = Figure(size, layout="constrained").add_subplot(xlabel=across, ylabel=up)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return axes


def _label(key: str) -> str:
    return f"{PROPERTIES[key].title} ({PROPERTIES[key].unit})"


def _bars(
    axes: Axes, values: Array, step: float, low: float, high: float, counts: Array | None = None
) -> Array:
    """Bars a whole number of steps wide, so that none holds more values than its neighbours."""
    width = step * math.ceil((high - low + step) / step / _MAX_BARS - 1e-9)
    edges = low - step / 2 + width * np.arange((high - low + step / 2) // width + 2)
    heights = np.histogram(values, edges, weights=counts)[0]
    axes.bar(edges[:-1] + width / 2, heights, 0.88 * width, color=_BLUE, label="Observed")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    return edges


def _histogram(key: str, values: Array, length: int) -> Axes:
    axes, shown = _axes(_SMALL, _label(key), "Oligos"), values * PROPERTIES[key].scale
    step = {"gc": 100 / max(length, 1), "longest_run": 1, "dg": 0.5}[key]
    edges = _bars(axes, shown, step, shown.min(), shown.max())
    axes.set_xlim(edges[0] - step, edges[-1] + step)
    return axes


def _of_reads(histogram: Array, label: str) -> Axes:
    """From zero, so that dimers and poor reads show, to beyond nearly all the reads."""
    axes, values = _axes(_WIDE, label, "Reads"), np.arange(len(histogram))
    top = int(_PAST_THE_READS * quantile(histogram, _SHOWN_QUANTILE)) + _MIN_SHOWN
    edges = _bars(axes, values, 1, 0, top, histogram)
    axes.yaxis.set_major_formatter("{x:,.0f}")
    if beyond := int(histogram[values > edges[-1]].sum()):
        axes.set_xlabel(f"{label}; not shown: {beyond:,} above {int(edges[-1]):,}")
    return axes


def _coverage(run: RunStats) -> Axes:
    reach = _BEYOND_QUANTILE * np.quantile(run.reads, _SHOWN_QUANTILE) + _MIN_SHOWN
    top = int(min(run.reads.max(), reach))
    axes = _axes(_WIDE, "Reads per oligo", "Oligos")
    edges = _bars(axes, run.reads, 1, 0, top)
    if beyond := int((run.reads > edges[-1]).sum()):
        axes.set_xlabel(
            f"Reads per oligo (not shown: {beyond:,} with more than {int(edges[-1]):,})"
        )
    width = round(edges[1] - edges[0])
    counts = edges[:-1, None] + 0.5 + np.linspace(0, width - 1, min(width, _POINTS_PER_BAR)).round()
    chances = run.fit.probabilities(counts.ravel()).reshape(counts.shape).mean(1) * width
    fitted = f"Fitted, bias {run.fit.bias:.2f}"
    axes.plot(counts.mean(1), chances * run.pool_size, ".-", color=_ORANGE, label=fitted)
    axes.set_ylim(top=1.18 * axes.get_ylim()[1])  # Space for the legend.
    axes.legend(ncols=2, loc="upper right")
    return axes


def _errors(run: RunStats) -> Axes:
    axes = _axes(_WIDE, "Position in the oligo", "Errors per base (%)")
    bases = run.errors.bases_by_position
    rates = run.errors.by_position[: np.flatnonzero(bases >= _MIN_REACH * bases.max())[-1] + 1]
    kinds = {"Substitutions": _BLUE, "Deletions": _ORANGE, "Insertions": _GREEN}
    for (kind, colour), column in zip(kinds.items(), rates.T, strict=True):
        axes.plot(np.arange(len(rates)) + 1, 100 * column, color=colour, label=kind, linewidth=1.2)
    axes.set(xlim=(0, len(rates) + 1), ylim=(0, max(axes.get_ylim()[1], 0.01)))
    axes.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    return axes


def _trend(key: str, values: Array, reads: Array) -> Axes:
    """Oligos in classes of equal size by this property, and the mean coverage of each."""
    axes, relative = _axes(_SMALL, _label(key), "Relative coverage"), reads / reads.mean()
    cuts = np.unique(np.quantile(values, np.linspace(0, 1, _CLASSES + 1)[1:-1]))
    classes = np.unique(np.searchsorted(cuts, values), return_inverse=True)[1]
    sizes = np.bincount(classes)
    centres = np.bincount(classes, values) / sizes * PROPERTIES[key].scale
    means = np.bincount(classes, relative) / sizes
    axes.axhline(1, color="0.75", linewidth=0.8)
    axes.errorbar(centres, means, _Z_95 * relative.std() / sizes**0.5, fmt="o", color=_BLUE, ms=4)
    low, high = axes.get_ylim()
    axes.set_ylim(max(min(low, 0.75), 0), max(high, 1.25))
    return axes
