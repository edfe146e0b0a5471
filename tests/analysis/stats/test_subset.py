"""What bounds the work on a huge run, and what is still measured on all of it."""

import numpy as np
import pytest

from mgctools.analysis.stats.subset import Subset
from mgctools.analysis.stats.survey import ReadSurvey
from mgctools.streams.abundance import abundances
from mgctools.streams.batch import NO_QUALITY, Batch


def test_a_subset_is_drawn_evenly_from_a_sorted_run():
    subset = Subset(2000)
    for length in range(1, 41):
        subset.add(Batch.from_strings(["A" * length] * 1000))
    lengths = subset.reads().bases.lengths
    assert subset.total == 40_000
    assert np.bincount((lengths - 1) // 10) == pytest.approx([500] * 4, abs=90)  # Four deviations.


def test_a_small_run_is_kept_whole_and_in_order():
    subset, texts = Subset(100), ["ACGT" * n for n in range(100)]
    for part in texts[:30], texts[30:]:
        subset.add(Batch.from_strings(part))
    assert subset.reads().sequences() == texts


def test_dereplicated_records_are_drawn_by_their_reads():
    subset = Subset(2000)
    subset.add(Batch.from_strings(["A", "CC"], [f"a;size={3 * 10**10}", f"c;size={10**10}"]))
    reads = subset.reads()
    assert np.bincount(reads.bases.lengths) == pytest.approx([0, 1500, 500], abs=160)
    assert abundances(reads.headers).max() == 1


def test_a_reads_quality_is_that_of_its_mean_error():
    survey, reads = ReadSurvey(), Batch.from_strings(["AC", "", "GGG", "T"], ["a;size=2", *"bcd"])
    scores = np.array([10, 40, *[NO_QUALITY] * 3, 30], np.uint8)
    survey.add(Batch(reads.headers, reads.bases, scores))
    assert survey.by_length.tolist() == [1, 1, 2, 1]
    assert np.repeat(np.arange(94), survey.by_quality).tolist() == [13, 13, 30]
