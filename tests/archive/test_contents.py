"""Which units count as lost, which as not amplified, and what `--only` makes of them."""

import hashlib
import json

import pytest

from mgctools.archive.contents import take_stock
from mgctools.archive.holdings import Holding
from mgctools.archive.primer_pairs import primer_pairs
from mgctools.archive.selection import select
from mgctools.core.errors import UsageError

NAMES = "abcdefgh"


@pytest.fixture(scope="module")
def tube(zipped):
    """`tube({unit: reads}, failing)` for units of 100 oligos each; unit 0 is the catalogue."""

    def unit(number, files):
        return zipped(files, b"mgctools archive 1, unit %d of 8" % number)

    zips = {n: unit(n, {f"{name}/1": b"1", f"{name}/2": b"2"}) for n, name in enumerate(NAMES, 1)}
    listed = [
        primer_pairs()[n]._asdict()
        | {"name": name, "bytes": 1, "sha256": hashlib.sha256(zips[n]).hexdigest(), "oligos": 100}
        | {"layout": {}, "files": {f"{name}/1": 1, f"{name}/2": 1}, "of a later version": 0}
        for n, name in enumerate(NAMES, 1)
    ]

    def read(reads, failing=(), others=(), catalogue=None):
        zips[0] = unit(0, {"catalogue.json": catalogue or json.dumps({"units": listed})})
        found = []
        for number, count in reads.items():
            held = Holding("pool", primer_pairs()[number].sites, count, reason="few", fragments=25)
            found.append(held if number in failing else held.with_file(zips[number]))
        return take_stock([*found, *others])

    return read


WHOLE, BACKGROUND = dict.fromkeys(range(9), 900), dict.fromkeys(range(9), 20)


def without(*numbers):
    return {number: reads for number, reads in WHOLE.items() if number not in numbers}


@pytest.mark.parametrize(
    ("reads", "failing", "saved", "lost"),
    [
        (WHOLE, [], NAMES, None),
        (WHOLE, [0], NAMES, None),
        (WHOLE, [2], "acdefgh", "b"),
        (without(2, 3), [], "adefgh", "b, c"),
        (without(0, 2), [], "acdefgh", "unit 2"),
        (without(2) | {0: 100}, [], "acdefgh", "b"),
        ({0: 900, 1: 900}, [], "a", "b, c, d, e, f, g, h"),
        ({3: 900}, [], "c", None),
        (BACKGROUND | {3: 900}, [0, 1, 2, 4, 5, 6, 7, 8], "c", None),
        (BACKGROUND | {3: 900}, [2, 4, 5, 6, 7, 8], "ac", None),
        (BACKGROUND | {3: 900, 4: 900}, [1, 2, 4, 5, 6, 7, 8], "c", "d"),
    ],
)
def test_a_pcr_is_told_from_a_tube_with_lost_units(tube, reads, failing, saved, lost):
    chosen = select(tube(reads, failing))
    assert "".join(member.name[0] for member in chosen.members[::2]) == saved
    if lost:
        assert str(chosen.failure).splitlines()[0] == f"not restored: {lost}"
        assert chosen.failure.exit_status == 3
    else:
        assert not chosen.failure and bool(chosen.warnings) == (saved != NAMES or bool(failing))


def test_the_catalogue_alone_says_so(tube):
    chosen = select(tube({0: 900}))
    assert "only the catalogue" in str(chosen.failure)
    assert {held.state for held in chosen.holdings} == {"not amplified"}


def test_only_answers_for_what_is_named(tube):
    contents = tube(WHOLE, [2])
    chosen = select(contents, ["./a/", "c/2"])
    assert [member.name for member in chosen.members] == ["a/1", "a/2", "c/2"]
    assert not chosen.failure and primer_pairs()[2].reverse in str(select(contents, ["b"]).failure)
    with pytest.raises(UsageError, match="no 'C/2'; did you mean 'c/2'"):
        select(contents, ["C/2"])
    assert select(tube({3: 900}), ["b"]).failure.exit_status == 3  # It may be in another unit.


@pytest.mark.parametrize("text", ["[", "[]", '{"units": []}', '{"units": [1]}', 9000 * "["])
def test_units_do_not_need_a_sound_catalogue(tube, text):
    chosen = select(tube(WHOLE, catalogue=text))
    assert len(chosen.members) == 16 and "catalogue cannot be used" in chosen.warnings[0]


def test_a_unit_of_another_archive_does_not_pass_for_a_lost_one(tube, zipped):
    stranger = zipped({"z": b"z"}, b"mgctools archive 1, unit 2 of 8")
    held = Holding("pool", primer_pairs()[2].sites, 900).with_file(stranger)
    chosen = select(tube(without(2), others=[held]))
    assert "not restored: b\n" in str(chosen.failure)
    assert chosen.members[-1].name == "z" and "not of this archive: z" in chosen.warnings[0]


def test_an_unsafe_unit_costs_no_other(tube, zipped):
    held = Holding("pool", primer_pairs()[2].sites, 900).with_file(zipped({"../up": b""}))
    chosen = select(tube(without(2), others=[held]))
    assert len(chosen.members) == 14 and chosen.failure.exit_status == 1
    assert "'../up'" in str(chosen.failure)
