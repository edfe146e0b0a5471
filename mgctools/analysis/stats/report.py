"""The figures of a pool and of its run, as the JSON report has them. All other views show these."""

from dataclasses import asdict
from typing import Any, TypeAlias

import numpy as np

from mgctools.analysis.stats.assessment import Comparison, Sequenced
from mgctools.analysis.stats.correlation import associate, underrepresented
from mgctools.analysis.stats.pool import PoolStats
from mgctools.analysis.stats.rates import DIGITS
from mgctools.analysis.stats.sequencing import RunStats
from mgctools.analysis.stats.survey import quantile
from mgctools.analysis.stats.verdict import Verdict
from mgctools.analysis.stats.wording import explanation, headline
from mgctools.channel.profiles import channel_to_json
from mgctools.core.bases import Array

Figures: TypeAlias = dict[str, Any]


def describe_verdict(verdict: Verdict, sequenced: Sequenced) -> Figures:
    needed = verdict.needed
    return {
        "answer": str(verdict.answer),
        "headline": headline(verdict),
        "explanation": explanation(verdict, sequenced.noun),
        "reads": verdict.reads,
        "reads_tried": verdict.tried,
        "reads_needed": needed,
        "margin": needed and verdict.reads / needed,
        "more_reads": needed and max(needed - verdict.reads, 0),
        "files": [file.describe() for file in verdict.files],
    }


def describe_reads(sequenced: Sequenced, compared: Comparison) -> Figures:
    survey, census = sequenced.survey, compared.census
    figures = {
        "reference": "consensus" if census else "given",
        "sequenced": {
            "reads": sequenced.reads,
            "counted_in": sequenced.noun,
            "pairs": sequenced.pairs,
            "merged": sequenced.merged,
            "share_measured": sequenced.subset / sequenced.reads if census else 1.0,
            "length": _of_reads(survey.by_length),
            "quality": _of_reads(survey.by_quality) if survey.by_quality.any() else None,
        },
        "fates": compared.fates,
    }
    return figures | ({"sites": census.describe()["pools"]} if census else {})


def describe(pool: PoolStats | None, run: RunStats | None = None) -> Figures:
    if pool is None:
        return {"oligos": 0, "pool": None}
    measures = {"length": pool.lengths, **pool.properties}
    figures: Figures = {"oligos": len(pool)}
    figures["pool"] = {name: _distribution(values) for name, values in measures.items()}
    if pool.dg_engine:
        figures |= {"dg_engine": pool.dg_engine, "dg_celsius": pool.dg_celsius}
        figures["dg_parameters"] = pool.dg_parameters
    if run is None:
        return figures
    known = run.well_known
    properties = {key: values[known] for key, values in pool.properties.items()}
    associations = associate(run.reads[known], properties)
    return figures | {
        "reads": _reads(run),
        "coverage": _coverage(run),
        "errors": _errors(run),
        "correlations": {name: asdict(found) for name, found in associations.items()},
        **channel_to_json(run.channel),
    }


def _distribution(values: Array) -> Figures:
    distinct, oligos = np.unique(values.round(4), return_counts=True)
    return {
        "mean": float(values.mean()),
        "sd": float(values.std()),
        "min": values.min().item(),
        "median": float(np.median(values)),
        "max": values.max().item(),
        "histogram": {"value": distinct.tolist(), "oligos": oligos.tolist()},
    }


def _of_reads(histogram: Array) -> Figures:
    values = np.flatnonzero(histogram)
    reads = histogram[values]
    return {
        "mean": float(np.average(values, weights=reads)),
        "min": int(values[0]),
        "median": quantile(histogram, 0.5),
        "max": int(values[-1]),
        "middle_90_percent": [quantile(histogram, 0.05), quantile(histogram, 0.95)],
        "histogram": {"value": values.tolist(), "reads": reads.tolist()},
    }


def _reads(run: RunStats) -> Figures:
    figures: Figures = vars(run.counts) | {"unassigned": run.counts.total - run.counts.assigned}
    if run.min_cluster:  # A strand may be a copy of its one read, and lies either way round.
        figures |= {"reverse_strand": None, "whole_with_errors": None}
    return figures


def _coverage(run: RunStats) -> Figures:
    dropouts = int((run.reads == 0).sum())
    figures = _distribution(run.reads) | {
        "bias": run.fit.bias,
        "bias_interval": list(run.fit.interval),
        "oligos_seen": len(run.reads) - dropouts,
        "dropouts": dropouts,
        "dropout_rate": dropouts / len(run.reads),
        "expected_dropouts": float(run.fit.probabilities(np.zeros(1))[0] * run.pool_size),
        "underrepresented": int(underrepresented(run.reads).sum()),
    }
    if run.min_cluster:
        figures |= {"dropouts": None, "dropout_rate": None}
        figures["estimated_oligos"] = round(run.pool_size)
    return figures | {"depth": float(run.reads.sum() / run.pool_size)}


def _errors(run: RunStats) -> Figures:
    errors, kinds = run.errors, vars(run.errors.rates)
    by_position = dict(zip(kinds, errors.by_position.round(DIGITS).T.tolist(), strict=True))
    return {
        "error_rate": errors.rates.total,
        **kinds,
        "reads_measured": errors.reads,
        "min_cluster": run.min_cluster,
        "by_position": by_position | {"bases": errors.bases_by_position.tolist()},
    }
