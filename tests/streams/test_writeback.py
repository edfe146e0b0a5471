"""Large outputs are synced while they grow."""

import errno
import os
from threading import Event

import pytest

from mgctools.streams.files import open_output


def test_a_write_that_the_disk_loses_early_fails_the_output(tmp_path, monkeypatch):
    told = Event()

    def sync(_):
        if not told.is_set():
            told.set()
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(OSError, match=r"No space.*reads\.fq"):  # noqa: SIM117
        with open_output(tmp_path / "reads.fq") as stream:
            stream.write(bytes(17 << 20))
            assert told.wait(30)
    assert not list(tmp_path.iterdir())
