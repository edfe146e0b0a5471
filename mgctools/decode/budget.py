"""The thresholds that ration the decoder's effort. None of them can make a byte wrong."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Budget:
    first_chunk: int = 1 << 14
    """Reads, and the least of any chunk: under a second's work, and the whole of a small run."""
    min_growth: float = 0.15
    """A chunk adds at least this share to the reads so far, and at most doubles them. Each chunk
    indexes the undecoded reads anew, and geometric growth keeps that work linear."""
    chunk_margin: float = 1.2
    """A chunk is this much larger than the last one's yield calls for, since yields fall."""

    min_single_yield: float = 0.1
    """New oligos for each read. Below this, clustering gets an oligo for less than decoding
    single reads does."""
    read_on_yield: float = 0.22
    """While a stage yields this much, reading on is cheaper than the stages after it."""

    min_reads_to_fit: int = 3
    """In smaller clusters the draft is too close to the reads to show their errors."""
    min_share_to_fit: float = 0.05
    """The error model is fitted once this share of the reads lies in such clusters.
    Before that, such clusters are mostly oddities."""
    refit_growth: float = 4
    """It is fitted again when those reads have grown so much, which halves its sampling error,"""
    enough_to_fit: int = 16_000
    """unless the last fit had as many as a fit ever takes."""

    slices: int = 4
    """Clusters are decoded in so many slices, with a try at the outer code after each,"""
    min_slice: int = 100
    """but at least so many at a time, which is enough to show a yield of a few percent,"""
    max_costly_slice: int = 8192
    """and at the higher efforts at most so many, so that a hopeless stage is soon given up."""
    hope_margin: float = 2
    """A stage goes on while this many times its yield would do: a later one may add as much."""
    max_clusters_at_most_effort: int = 4000
    """One to three minutes' work."""
    luck: int = 2
    """The most effort may gain as many oligos as the effort before, and so many more."""
    min_gain_for_most_effort: float = 0.02
    """Where the need is unknown, the effort before must have added this share to the oligos."""

    max_whole_share: float = 0.5
    """A run is of broken molecules if less of its bases lie in reads of about one length. Then
    clusters would be mostly of fragments, and give little."""
    rejoin_growth: float = 1.9
    """Fragments are joined anew when they have about doubled, which keeps that work linear,"""
    share_within_reach: float = 0.4
    """or doubled twice, if they gave less than this share of the oligos that are needed."""
    min_partial_share: float = 0.05
    """The reads left in clusters are joined if so many are too short to be whole."""

    share_worth_a_try: float = 0.95
    """Of the oligos needed. In a pause of a watched run, the costly stages find the rest before
    they fall behind the sequencer."""
    small_share_worth_a_try: float = 0.5
    """They seldom double the oligos, but take only seconds"""
    max_reads_tried_in_pause: int = 4096
    """with so few undecoded reads."""

    min_share_for_other_layout: float = 0.5
    """A layout that fails is replaced only if it left this share of the reads undecoded."""

    min_share_decoded_alone: float = 0.5
    """On their way to the bins, reads are tried alone while so many decode. Their copies cannot be
    looked up there, so it takes more than in memory."""
    min_merging_share: float = 0.01
    """Rounds go on while one joins this share of the clusters that it is given."""
    pilot_growth: float = 1.15
    """While reads go to disk, a small bin is tried whenever they have grown so much."""
    deep_enough: float = 4
    """All bins are, if its clusters of several reads have this many on average, as they do once
    about four oligos in five have such a cluster,"""
    share_decoded_in_pilot: float = 0.85
    """and this share of their reads decodes."""


BUDGET = Budget()
