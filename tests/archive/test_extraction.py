"""A unit's ZIP file is a stranger's, and the folder may hold anything."""

import os
import stat
import struct
import zipfile
from pathlib import Path

import pytest

from mgctools.archive import extraction
from mgctools.archive.extraction import extract
from mgctools.archive.unit import open_unit
from mgctools.core.errors import InputError


@pytest.fixture
def restore(make):
    def run(content, force=False, max_size=10**6):
        return extract(open_unit(content).members, Path("out"), force, max_size)

    return run


@pytest.mark.parametrize(
    "names",
    [
        ["../up"],
        ["a/../../up"],
        ["/root"],
        ["C:/windows"],
        ["..\\up"],
        ["a//b"],
        ["./"],
        ["a" * 256],
        ["a/" * 600],
        ["a", "A"],
        ["a", "a/b"],
        ["a/b", "a"],
        ["é", "e\u0301"],
    ],
)
def test_unsafe_names(restore, zipped, names):
    with pytest.raises(InputError, match="name"):
        restore(zipped(dict.fromkeys(["fine", *names], b"")))
    assert os.listdir() == []


def test_links_and_unbounded_methods_are_refused(restore, zipped):
    (link := zipfile.ZipInfo("link")).external_attr = (stat.S_IFLNK | 0o777) << 16
    with pytest.raises(InputError, match="a link"):
        restore(zipped({link: b".."}))
    with pytest.raises(InputError, match="neither stored nor deflated"):
        restore(zipped({"a": b"a"}, method=zipfile.ZIP_BZIP2))
    with pytest.raises(InputError, match="version 2"):
        restore(zipped({"a": b"a"}, b"mgctools archive 2"))


def test_a_zip_file_without_the_mark_at_its_very_start_is_no_unit(zipped):
    assert open_unit(zipped({"a": b"a"}, b"")) is None
    assert open_unit(b"a tar header" + zipped({"a": b"a"})) is None
    assert open_unit(b"") is None


def test_expansion_is_limited_even_if_the_sizes_lie(restore, zipped):
    content = zipped({"fine": b"x", "zeros": bytes(10**6)})
    with pytest.raises(InputError, match=r"over the limit of 1,000,000.*--max-size 1000001"):
        restore(content)
    with pytest.raises(InputError, match="'zeros' cannot be read"):
        restore(content.replace(struct.pack("<L", 10**6), struct.pack("<L", 10)))
    assert os.listdir() == []


def test_any_damaged_byte_is_harmless_or_a_clear_error(zipped):
    whole = zipped({"é/a": 30 * b"abc"})
    for at in range(len(whole)):
        for flipped in 0x01, 0x80:
            try:
                unit = open_unit(whole[:at] + bytes([whole[at] ^ flipped]) + whole[at + 1 :])
                assert not unit or b"".join(unit.members[0].chunks()) == 30 * b"abc"
            except InputError:
                pass


def test_nothing_is_replaced_without_force(restore, zipped, make, found_in):
    files, mine = {"a/new": b"1", "a/same": b"2", "other": b"3"}, {"a/same": b"2", "other": b"4"}
    make(mine, "out")
    with pytest.raises(InputError, match=r"holds other, with other contents;.*--force"):
        restore(zipped(files))
    assert found_in("out") == mine
    assert [member.name for member in restore(zipped(files), True).unchanged] == ["a/same"]
    assert found_in("out") == files and not restore(zipped(files)).written


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_force_replaces_a_link_and_not_its_target(restore, zipped, make, link):
    make({"mine": b"mine", "out/": b""})
    link(os.path.abspath("mine"), "out/a")
    restore(zipped({"a": b"them"}), force=True)
    assert Path("mine").read_bytes() == b"mine" and Path("out/a").read_bytes() == b"them"


def test_a_link_to_a_folder_is_never_followed(restore, zipped, make, monkeypatch):
    make({"mine/": b"", "out/folder/": b""})
    os.symlink("../mine", "out/d")
    with pytest.raises(InputError, match="out/d is a link"):
        restore(zipped({"d/a": b"x"}), force=True)
    with pytest.raises(InputError, match="out/folder is a folder"):
        restore(zipped({"folder": b"x"}), force=True)
    monkeypatch.setattr(extraction, "_status", lambda *_: None)  # as if it came after the check
    with pytest.raises(OSError, match="out/d/a"):
        restore(zipped({"d/a": b"x"}))
    assert os.listdir("mine") == []
