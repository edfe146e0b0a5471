"""One HTML page that needs no other file, no network and no script."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from mgctools import __version__
from mgctools.analysis.stats.plots import Plot, draw_plots
from mgctools.analysis.stats.pool import PROPERTIES, PoolStats
from mgctools.analysis.stats.report import Figures
from mgctools.analysis.stats.sequencing import RunStats
from mgctools.analysis.stats.summary import correlation_table, summarise

_LISTED_OLIGOS = 10
"""Enough to show a pattern; the table has them all."""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1b1f24; background: #fff;
  max-width: 1040px; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; margin-bottom: 0 }
h2 { font-size: 1.2rem; margin-top: 2rem; border-bottom: 1px solid #d0d7de }
h3 { font-size: 1rem }
p, figcaption { color: #57606a }
.warning { color: #1b1f24; background: #fff4ce; padding: .5rem .8rem }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { padding: .15rem 1.2rem .15rem 0; text-align: left; vertical-align: top }
.numbers th, .numbers td { border-bottom: 1px solid #eaeef2 }
.numbers tr > * + * { text-align: right; white-space: nowrap }
.numbers tbody th { font-weight: normal; min-width: 9rem; overflow-wrap: anywhere }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(290px, 1fr)); gap: 1rem }
figure { margin: 0; max-width: 340px } figure img { width: 100% } figcaption { font-size: .85rem }
.wide { grid-column: 1 / -1; max-width: none; overflow-x: auto } .wide img { min-width: 720px }
"""
_CORRELATIONS = (
    "Partial correlations hold the named property fixed. The shift is how far the "
    "underrepresented oligos lie from the pool's mean, in standard deviations."
)


def render_page(figures: Figures, pool: PoolStats, run: RunStats | None, sample: str) -> str:
    plots = draw_plots(pool, run)

    def section(title: str) -> str:
        images = "".join(_figure(plot) for plot in plots if plot.section == title)
        return f'<h2>{title}</h2><div class="plots">{images}</div>'

    parts = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{escape(sample)}: mgctools stats</title><style>{_STYLE}</style></head><body>",
        f"<h1>{escape(sample)}</h1><p>Measured by mgctools {__version__}</p>",
        *(f'<p class="warning">{escape(text)}</p>' for text in figures.get("warnings", ())),
        _table(summarise(figures)),
        section("Pool"),
    ]
    if run:
        order = np.argsort(run.reads, kind="stable")
        headings, *rows = correlation_table(figures)
        parts += [
            *map(section, ("Coverage", "Errors", "Correlations")),
            f"<p>{_CORRELATIONS}</p>{_table(rows, headings)}",
            f"<h2>Oligos</h2><h3>Fewest reads</h3>{_oligos(pool, run, order[:_LISTED_OLIGOS])}",
            f"<h3>Most reads</h3>{_oligos(pool, run, order[::-1][:_LISTED_OLIGOS])}",
        ]
    return "\n".join([*parts, "</body></html>\n"])


def _figure(plot: Plot) -> str:
    source, caption = f"data:image/svg+xml;base64,{b64encode(plot.svg).decode()}", plot.caption
    opening = '<figure class="wide">' if plot.wide else "<figure>"
    return (
        f'{opening}<img src="{source}" alt="{caption}"><figcaption>{caption}</figcaption></figure>'
    )


def _oligos(pool: PoolStats, run: RunStats, chosen: Iterable[int]) -> str:
    shown = [(PROPERTIES[key], values) for key, values in pool.properties.items()]
    headings = ["Name", "Reads", *(f"{title} ({unit})" for (title, unit, _), _ in shown)]
    rows = []
    for oligo in chosen:
        numbers = (values[oligo].item() * kind.scale for kind, values in shown)
        cells = (
            f"{number:.1f}" if isinstance(number, float) else str(number) for number in numbers
        )
        rows.append([pool.name(oligo), f"{run.reads[oligo]:,}", *cells])
    return _table(rows, headings)


def _table(rows: Iterable[Sequence[str]], headings: Sequence[str] = ()) -> str:
    def cells(tag: str, texts: Sequence[str]) -> str:
        return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)

    body = "".join(f"<tr>{cells('th', row[:1])}{cells('td', row[1:])}</tr>" for row in rows)
    head = f'<table class="numbers"><thead><tr>{cells("th", headings)}</tr></thead>'
    return (
        f'<div class="scroll">{head if headings else "<table>"}<tbody>{body}</tbody></table></div>'
    )
