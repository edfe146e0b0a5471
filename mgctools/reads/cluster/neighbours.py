"""For each sequence, the nearest before it: proposed by shared k-mers, judged by edit distance."""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import COMPLEMENT, Array
from mgctools.core.distance import edit_distance, new_pattern, set_pattern
from mgctools.core.jit import kernel
from mgctools.core.kmers import Ballot, KmerIndex, propose
from mgctools.core.parallel import map_spans
from mgctools.core.ragged import Ragged, extent

_MIN_QUERIES_PER_TASK = 2048
_MAX_TASKS = 256
"""Each task clears a ballot as long as the sequences are many."""


class Links(NamedTuple):
    neighbour: Array
    """-1 where no earlier sequence shares enough k-mers."""
    distance: Array
    """Edits per base of the longer sequence."""
    reverse: Array

    @classmethod
    def none(cls, count: int) -> "Links":
        return cls(np.full(count, -1, np.int64), np.ones(count), np.zeros(count, np.bool_))


class _Workspace(NamedTuple):
    pattern: Array
    query: Array
    """On the strand that is being searched."""
    ballot: Ballot


def nearest_earlier(
    index: KmerIndex, sequences: Ragged, queries: Array, tries: int, strands: int, threads: int
) -> Links:
    """Link each query to the nearest of the `tries` earlier sequences that share most with it.

    With 2 `strands`, its reverse complement is tried as well.
    """
    links, longest = Links.none(len(queries)), int(sequences.lengths.max(initial=0))

    def search(start: int, stop: int) -> None:
        ballot = Ballot.allocate(sequences.size, longest, tries)
        workspace = _Workspace(new_pattern(longest), np.zeros(longest, np.uint8), ballot)
        part = Links(*(column[start:stop] for column in links))
        _search(index, sequences, queries[start:stop], strands, workspace, part)

    step = max(_MIN_QUERIES_PER_TASK, sequences.size // _MAX_TASKS)
    map_spans(search, len(queries), step, threads)
    return links


@kernel
def _search(
    index: KmerIndex,
    sequences: Ragged,
    queries: Array,
    strands: int,
    workspace: _Workspace,
    links: Links,
) -> None:
    """Seed and verify. `queries` holds numbers of sequences, and `links` has a row for each."""
    for q in range(len(queries)):
        read = sequences.data[extent(sequences, queries[q])]
        bases = workspace.query[: len(read)]
        for strand in range(strands):
            for i in range(len(read)):
                bases[i] = COMPLEMENT[read[len(read) - 1 - i]] if strand else read[i]
            found = propose(index, bases, queries[q], workspace.ballot)
            if found:
                set_pattern(workspace.pattern, bases)
            for other in workspace.ballot.leaders[:found]:
                text = sequences.data[extent(sequences, other)]
                edits = edit_distance(workspace.pattern, len(bases), text)
                distance = edits / max(len(bases), len(text))
                if distance < links.distance[q]:
                    links.neighbour[q], links.distance[q] = other, distance
                    links.reverse[q] = strand
