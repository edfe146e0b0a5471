"""Tubes whose files differ in length, in size or in where their reads lie."""

import random

import mgctools
from mgctools.channel.profiles import PROFILES
from mgctools.channel.simulator import simulate
from mgctools.decode.choice import recover_one
from mgctools.decode.tube import Tube
from mgctools.reads.census.sorter import Sorter
from mgctools.streams.batch import Batch

FORWARD, REVERSE = "ATTCCCGTAGCCTACGACTG", "AGTCACAACCAAACCATGGATT"


def sequenced(tag, preset="medium", size=1000):
    content = random.Random(f"{tag}{size}").randbytes(size)
    pool = mgctools.add_primers(mgctools.encode(content, preset), FORWARD, REVERSE, tag=tag)
    return content, Batch.concatenate(simulate(pool, PROFILES["nanopore"], 10, 0))


def test_a_shorter_file_loses_no_reads_to_the_sites_of_the_others():
    runs = [sequenced("CAAGTC")[1], sequenced("GTTCAG")[1], sequenced("ACGGAT", "design-b")[1]]
    sorter = Sorter()
    sorter.sort(Batch.concatenate(runs), last=True)
    [shorter] = [pool for pool in sorter.census().pools if pool.bears("ACGGAT")]
    assert 0.95 * len(runs[2]) < shorter.payloads <= len(runs[2])


def test_a_tag_copied_from_the_reverse_primer_is_put_right():
    decoding = recover_one(Tube([sequenced("GTTCAG")[1]], tag="CTGAAC")).decoding
    assert decoding.file is None and "give --tag GTTCAG" in decoding.failure


def test_files_that_only_their_barcodes_tell_apart_get_advice_that_works():
    runs = [sequenced("", size=size)[1] for size in (1000, 1100)]
    assert "each barcode's reads alone" in recover_one(Tube(runs)).decoding.failure


def test_a_live_run_is_not_followed_on_for_another_librarys_amplicon():
    content, ours = sequenced("CAAG")
    rng = random.Random(0)
    inserts = ("".join(rng.choices("ACGT", k=180)) for _ in range(300))
    amplicon = [f"GTGCCAGCAGCCGCGGTAA{insert}ATTAGATACCCTGGTAGTCC" for insert in inserts]
    theirs = simulate(Batch.from_strings(amplicon), PROFILES["nanopore"], 10, 0)

    def run():
        yield from [*theirs, ours, None]
        raise AssertionError("it waited for more reads")

    tube = Tube(run())
    assert recover_one(tube, live=True).decoding.file == content
    assert [pool.bears("CAAG") for pool in tube.seem_foreign()] == [False]


def test_sites_guessed_from_the_first_few_reads_of_a_live_run_are_given_up():
    tags = "CAAGTC", "GTTCAG", "ACGTGA"
    contents, runs = zip(*map(sequenced, tags), strict=True)
    first, rest = (
        Batch.concatenate(run.span(*span) for run in runs) for span in ((0, 15), (15, 400))
    )
    tube, seen = Tube([first, None, rest]), []
    outcomes = list(tube.outcomes(lambda: seen.extend(pool.tag for pool in tube.census().pools)))
    assert seen == [""]
    assert sorted(decoding.content() for _, decoding in outcomes) == sorted(contents)
    assert tube.census().reads == 1200
