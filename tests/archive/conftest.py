"""Folders to pack, and ZIP files as a stranger might write them."""

import io
import os
import zipfile
from pathlib import Path

import pytest


@pytest.fixture
def make(tmp_path, monkeypatch):
    """`make({name: bytes})` in the working folder; a name that ends in / is an empty folder."""
    monkeypatch.chdir(tmp_path)

    def write(files, under="."):
        for name, content in files.items():
            path = Path(under, name)
            (path if name.endswith("/") else path.parent).mkdir(parents=True, exist_ok=True)
            if not name.endswith("/"):
                path.write_bytes(content)

    return write


@pytest.fixture(scope="session")
def found_in():
    """The inverse of `make`."""

    def read(folder):
        found = {}
        for path in Path(folder).rglob("*"):
            if path.is_file():
                found[str(path.relative_to(folder))] = path.read_bytes()
            elif path.is_dir() and not os.listdir(path):
                found[f"{path.relative_to(folder)}/"] = b""
        return found

    return read


@pytest.fixture(scope="session")
def zipped():
    """`zipped({name or ZipInfo: bytes})`, by default marked as an archive's only unit."""

    def write(files, comment=b"mgctools archive 1", method=zipfile.ZIP_DEFLATED):
        with zipfile.ZipFile(stream := io.BytesIO(), "w", method) as archive:
            archive.comment = comment
            for name, content in files.items():
                archive.writestr(name, content)
        return stream.getvalue()

    return write
