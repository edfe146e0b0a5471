import pytest

from mgctools.core.ragged import Ragged
from mgctools.streams.abundance import MAX_ABUNDANCE, abundances

pytestmark = pytest.mark.kernels


def test_only_a_dereplicators_size_counts():
    expected = {
        "u1;size=500": 500,
        "7;size=12;": 12,
        "u;ee=0.1;size=3;sample=a cluster=9": 3,
        "name and description;size=41\tcluster=2": 41,
        "17 size=30": 1,
        "u;size=": 1,
        "5;size=0": 1,
        "u;size=2.5": 1,
        "u;size=-4": 1,
        "u;siz": 1,
        "": 1,
        "u;size=" + "9" * 30: MAX_ABUNDANCE,
    }
    found = abundances(Ragged.from_rows(header.encode() for header in expected))
    assert found.tolist() == list(expected.values())
