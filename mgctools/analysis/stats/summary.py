"""The figures in words, for the terminal and for the page."""

import math

from mgctools.analysis.stats.pool import PROPERTIES
from mgctools.analysis.stats.report import Figures

_MIN_P = 1e-50
"""Fisher's z is an approximation, and says nothing finer this far out."""


def summarise(figures: Figures) -> list[tuple[str, str]]:
    """Rows of a heading and its text."""
    shortest, longest = (figures["pool"]["length"][end] for end in ("min", "max"))
    length = f"{shortest}" if shortest == longest else f"{shortest} to {longest}"
    rows = [("Pool", f"{figures['oligos']:,} oligos of {length} nt")]
    for key, (title, unit, scale) in PROPERTIES.items():
        if found := figures["pool"].get(key):
            mean, sd, low, high = (scale * found[name] for name in ("mean", "sd", "min", "max"))
            text = f"{mean:.1f} ± {sd:.1f} {unit}, from {low:.3g} to {high:.3g}".replace(" %", "%")
            if key == "dg":
                text += f" ({figures['dg_engine']} at {figures['dg_celsius']:g} °C)"
            rows.append((title, text))
    return rows + _run_rows(figures) if "coverage" in figures else rows


def correlation_table(figures: Figures) -> list[list[str]]:
    """A row of headings, and one for each property."""
    found = figures["correlations"]
    controls = [*found, "all"] if len(found) > 2 else list(found)
    given = {"gc": "GC", "longest_run": "run", "dg": "energy", "all": "both"}
    headings = ["Coverage against", "Spearman", "p", *(f"given {given[key]}" for key in controls)]
    rows = [[*headings, "shift"]]
    for key, association in found.items():
        spearman, partial = association["spearman"], association["partial"]
        p_value = spearman["p_value"]
        rows.append(
            [
                PROPERTIES[key].title,
                _number(spearman["rho"], "+z.3f"),
                f"<{_MIN_P:g}" if p_value < _MIN_P else _number(p_value, ".2g"),
                *(_number(partial[c]["rho"], "+z.3f") if c in partial else "" for c in controls),
                _number(association["underrepresented_shift"], "+z.2f"),
            ]
        )
    return rows


def terminal_lines(figures: Figures) -> list[str]:
    lines = [f"{heading:<18}{text}" for heading, text in summarise(figures)]
    for heading, *cells in correlation_table(figures) if "correlations" in figures else []:
        widths = [8, 9, *[14] * (len(cells) - 3), 7]
        lines.append(f"{heading:<18}" + "".join(map(str.rjust, cells, widths)))
    return lines


def _run_rows(figures: Figures) -> list[tuple[str, str]]:
    reads, coverage, errors, channel = (
        figures[key] for key in ("reads", "coverage", "errors", "channel")
    )
    low, high = coverage["bias_interval"]
    kinds = (f"{kind}s {_percent(errors[kind])}" for kind in channel["rates"])
    rows = {
        "Reads": f"{reads['assigned']:,} of {reads['total']:,} assigned, "
        f"{reads['reverse_strand']:,} of them from the other strand",
        "Whole": f"{_share(reads, 'whole')}, {reads['whole_with_errors']:,} of them with errors",
        "Fragments": _share(reads, "fragments"),
        "Chimeras": _share(reads, "chimeras"),
        "Coverage": f"mean {coverage['mean']:.2f}, median {coverage['median']:g}, "
        f"from {coverage['min']:,} to {coverage['max']:,}",
        "Bias": f"{coverage['bias']:.2f} (95% interval {low:.2f} to {high:.2f})",
        "Dropouts": f"{coverage['dropouts']:,} ({_percent(coverage['dropout_rate'])}), so "
        f"{coverage['oligos_seen']:,} oligos seen; the fit expects "
        f"{coverage['expected_dropouts']:,.0f} dropouts",
        "Underrepresented": f"{coverage['underrepresented']:,} with under a tenth of the mean",
        "Errors": f"{_percent(errors['error_rate'])}: {', '.join(kinds)}",
    }
    if channel["burst"] or channel["homopolymer_deletions"]:
        rows["Profile"] = (
            f"error rate {_percent(sum(channel['rates'].values()))}, burst {channel['burst']:.2f}, "
            f"homopolymer deletions {channel['homopolymer_deletions']:.2f}"
        )
    return list(rows.items())


def _share(reads: Figures, kind: str) -> str:
    return f"{reads[kind]:,} reads ({_percent(reads[kind] / reads['assigned'])})"


def _percent(share: float) -> str:
    return f"{share:.3%}" if 0 < share < 0.001 else f"{share:.2%}"


def _number(value: float, form: str) -> str:
    return "n/a" if math.isnan(value) else format(value, form)
