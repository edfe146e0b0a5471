"""One HTML page that needs no other file, no network and no script."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from mgctools import __version__
from mgctools.analysis.stats.glance import fate_bars, tiles, verdict_box
from mgctools.analysis.stats.plots import Plot, draw_plots
from mgctools.analysis.stats.pool import PROPERTIES, PoolStats
from mgctools.analysis.stats.report import Figures
from mgctools.analysis.stats.sequencing import RunStats
from mgctools.analysis.stats.summary import correlation_table, is_rebuilt, summarise
from mgctools.analysis.stats.survey import ReadSurvey

_LISTED_OLIGOS = 10
"""Enough to show a pattern; the table has them all."""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1b1f24; background: #fff;
  max-width: 1040px; margin: 1.5rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.25rem; margin: 0 0 .8rem }
h2 { font-size: 1.2rem; margin-top: 2rem; border-bottom: 1px solid #d0d7de }
h3 { font-size: 1rem }
p, figcaption, small { color: #57606a }
small { display: block; font-size: .82rem; font-weight: normal; line-height: 1.35 }
pre { background: #f6f8fa; padding: .6rem .8rem; white-space: pre-wrap }
.warning { color: #1b1f24; background: #fff4ce; padding: .5rem .8rem }
.good { --ink: #0a6b4d; --paper: #e6f5ef } .thin { --ink: #8a5a00; --paper: #fff4ce }
.bad { --ink: #b3400a; --paper: #fdeee5 } .none { --ink: #48525e; --paper: #f0f2f5 }
.verdict { background: var(--paper); border-left: .5rem solid var(--ink); padding: 1rem 1.2rem }
.verdict h2 { font-size: 1.6rem; line-height: 1.2; color: var(--ink); margin: 0; border: 0 }
.verdict p { color: inherit; margin: .5rem 0 0 }
.verdict .bars { margin-top: .8rem }
.bars { display: grid; grid-template-columns: auto 1fr auto; gap: .4rem 1rem; align-items: center }
.bars > div { display: contents } .bars .count { text-align: right; white-space: nowrap }
.bars i { display: block; height: .9rem; min-width: 2px; background: var(--ink) }
.tiles { display: grid; grid-template-columns: repeat(auto-fit, minmax(150px, 1fr)); gap: .7rem;
  margin: 1rem 0 }
.tiles div { border: 1px solid #d0d7de; padding: .6rem .8rem }
.tiles b { display: block; font-size: 1.6rem; line-height: 1.25 }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { padding: .15rem 1.2rem .15rem 0; text-align: left; vertical-align: top }
td { overflow-wrap: anywhere }
.numbers th, .numbers td { border-bottom: 1px solid #eaeef2 }
.numbers tr > * + * { text-align: right; white-space: nowrap }
.numbers tbody th { font-weight: normal; min-width: 9rem; overflow-wrap: anywhere }
.plots { display: flex; flex-wrap: wrap; gap: 1rem }
figure { margin: 0; width: min(100%, 335px) } figure img { width: 100% }
.reads figure, .run figure { width: min(100%, 510px) } figcaption { font-size: .85rem }
@media (max-width: 600px) {
  .bars { grid-template-columns: fit-content(48%) 1fr auto; column-gap: .6rem }
  .summary th, .summary td { display: block; padding: 0 } .summary td { padding-bottom: .5rem } }
"""
_REBUILT = (
    "No reference was given, so each oligo was rebuilt from its own reads. Oligos that were never "
    "read can only be estimated, and an error that all reads of an oligo share is not seen. "
    "The first and last positions also show small slips in cutting off the primers."
)
_CORRELATIONS = (
    "A flat row of points, and a correlation near 0, mean that it did not. Partial correlations "
    "hold the named property fixed. The shift is how far the underrepresented oligos lie from the "
    "pool's mean, in standard deviations."
)


def render_page(
    figures: Figures,
    pool: PoolStats | None,
    run: RunStats | None,
    survey: ReadSurvey | None,
    sample: str,
    command: str,
) -> str:
    plots = draw_plots(pool, run, survey)

    def section(name: str, title: str) -> str:
        images = "".join(_figure(plot) for plot in plots if plot.section == name)
        return f'<h2>{title}</h2><div class="plots {name}">{images}</div>' if images else ""

    parts = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{escape(sample)}: mgctools stats</title><style>{_STYLE}</style></head><body>",
        f"<h1>{escape(sample)}</h1>",
        verdict_box(figures) if "verdict" in figures else "",
        *(f'<p class="warning">Note: {escape(text)}.</p>' for text in figures.get("warnings", ())),
        tiles(figures) + fate_bars(figures) if survey else _table(summarise(figures)),
        section("reads", "The reads"),
        section("run", "Coverage and errors"),
        f"<p>{_REBUILT}</p>" if run and is_rebuilt(figures) else "",
        section("pool", "The oligos"),
    ]
    if pool and run:
        order = np.argsort(run.reads, kind="stable")
        headings, *rows = correlation_table(figures)
        parts += [
            f"<h3>Fewest reads</h3>{_oligos(pool, run, order[:_LISTED_OLIGOS])}",
            f"<h3>Most reads</h3>{_oligos(pool, run, order[::-1][:_LISTED_OLIGOS])}",
        ] * (not is_rebuilt(figures))  # A strand's name would tell nothing.
        parts += [
            section("correlations", "Did an oligo's sequence decide how often it was read?"),
            f"<p>{_CORRELATIONS}</p>{_table(rows, headings)}",
        ]
    parts += [
        f"<h2>All figures</h2>{_table(summarise(figures))}" if survey else "",
        f"<h2>How this page was made</h2><p>By mgctools {__version__}, with the command</p>",
        f"<pre>{escape(command)}</pre></body></html>\n",
    ]
    return "\n".join(filter(None, parts))


def _figure(plot: Plot) -> str:
    source, caption = f"data:image/svg+xml;base64,{b64encode(plot.svg).decode()}", plot.caption
    return (
        f'<figure><img src="{source}" alt="{caption}"><figcaption>{caption}</figcaption></figure>'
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
    head = head if headings else '<table class="summary">'
    return f'<div class="scroll">{head}<tbody>{body}</tbody></table></div>'
