"""For each sequence, the nearest before it: proposed by shared k-mers, judged by edit distance."""

from typing import NamedTuple

import numpy as np

from mgctools.core.bases import COMPLEMENT, Array
from mgctools.core.distance import edit_distance, infix_distance, new_pattern, set_pattern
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
    """Edits per base of the longer sequence, or of a query that lies within the other."""
    reverse: Array

    @classmethod
    def none(cls, count: int) -> "Links":
        return cls(np.full(count, -1, np.int64), np.ones(count), np.zeros(count, np.bool_))


class Search(NamedTuple):
    tries: int
    """How many candidates are aligned."""
    strands: int = 2
    """With 2, the query's reverse complement is tried as well."""
    within: bool = False
    """Whether the query is sought within the other sequence, rather than end to end."""


class _Workspace(NamedTuple):
    pattern: Array
    query: Array
    """On the strand that is being searched."""
    ballot: Ballot


def nearest_earlier(
    index: KmerIndex, sequences: Ragged, queries: Array, search: Search, threads: int
) -> Links:
    """Link each query to the nearest of the earlier sequences that share most with it."""
    links, longest = Links.none(len(queries)), int(sequences.lengths.max(initial=0))

    def link(start: int, stop: int) -> None:
        ballot = Ballot.allocate(sequences.size, longest, search.tries)
        workspace = _Workspace(new_pattern(longest), np.zeros(longest, np.uint8), ballot)
        part = Links(*(column[start:stop] for column in links))
        _search(index, sequences, queries[start:stop], search, workspace, part)

    step = max(_MIN_QUERIES_PER_TASK, sequences.size // _MAX_TASKS)
    map_spans(link, len(queries), step, threads)
    return links


@kernel
def _search(
    index: KmerIndex,
    sequences: Ragged,
    queries: Array,
    search: Search,
    workspace: _Workspace,
    links: Links,
) -> None:
    """Seed and verify. `queries` holds numbers of sequences, and `links` has a row for each."""
    for q in range(len(queries)):
        read = sequences.data[extent(sequences, queries[q])]
        bases = workspace.query[: len(read)]
        for strand in range(search.strands):
            for i in range(len(read)):
                bases[i] = COMPLEMENT[read[len(read) - 1 - i]] if strand else read[i]
            found = propose(index, bases, queries[q], workspace.ballot)
            if found:
                set_pattern(workspace.pattern, bases)
            for other in workspace.ballot.leaders[:found]:
                text = sequences.data[extent(sequences, other)]
                if search.within:
                    distance = infix_distance(workspace.pattern, len(bases), text) / len(bases)
                else:
                    edits = edit_distance(workspace.pattern, len(bases), text)
                    distance = edits / max(len(bases), len(text))
                if distance < links.distance[q]:
                    links.neighbour[q], links.distance[q] = other, distance
                    links.reverse[q] = strand
