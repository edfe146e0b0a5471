"""Header words and the text that batches are written as."""

import io

import numpy as np
import pytest

from mgctools.core.ragged import Ragged
from mgctools.streams import words
from mgctools.streams.batch import Batch
from mgctools.streams.writer import format_batch, write_batches

pytestmark = pytest.mark.kernels

HEADERS = Ragged.from_rows(
    [b"a size=12 x=1", b"size=3", b"c subsize=4\tsize=0", b"", b"e size=", b"f size=1x size=2"]
)


def rows(texts):
    return [texts.row(i).tobytes().decode() for i in range(texts.size)]


def test_a_word_is_never_the_name_nor_part_of_another_word():
    assert rows(words.names(HEADERS)) == ["a", "size=3", "c", "", "e", "f"]
    assert rows(words.word_text(HEADERS, "size")) == ["12", "", "0", "", "", "1x"]
    assert words.word_ints(HEADERS, "size").tolist() == [12, -1, 0, -1, -1, -1]


def test_numbers_too_large_for_int64_are_absent():
    headers = words.compose("r n=", Ragged.from_rows([b"9" * 18, b"9" * 19, b"-5"]))
    assert words.word_ints(headers, "n").tolist() == [10**18 - 1, -1, -1]


def test_labels_tell_values_apart():
    headers = words.compose("read cluster=c", np.tile(np.arange(50_000), 2))
    first, second = words.word_labels(headers, "cluster").reshape(2, -1)
    assert (first == second).all()
    assert len(set(first)) == 50_000
    assert first.min() >= 0
    assert (words.word_labels(headers, "other") == words.ABSENT).all()


def test_setting_and_dropping_keep_the_other_words():
    headers = HEADERS.span(0, 3)
    changed = words.set_word(headers, "size", np.array([7, 8, 9]))
    assert rows(changed) == ["a size=7 x=1", "size=3 size=8", "c subsize=4 size=9"]
    assert rows(words.drop_word(headers, "size")) == ["a x=1", "size=3", "c subsize=4"]
    assert rows(words.set_word(headers, "x", words.names(headers)))[0] == "a size=12 x=a"


@pytest.mark.parametrize("values", [[], [0], [9, 10, -1, 2**63 - 1]])
def test_compose_joins_constants_and_columns(values):
    headers = words.compose("oligo_", np.array(values, np.int64), " of=", 3)
    assert rows(headers) == [f"oligo_{value} of=3" for value in values]


def test_compose_refuses_columns_of_different_lengths():
    with pytest.raises(ValueError, match="number of rows"):
        words.compose(np.arange(2), np.arange(3))


def test_a_stream_keeps_the_format_of_its_first_record():
    plain = Batch.from_strings(["ACN", ""], ["a k=v", "b"])
    scored = Batch(plain.headers, plain.bases, np.array([0, 40, 120], np.uint8))
    fasta, fastq = b">a k=v\nACN\n>b\n\n", b"@a k=v\nACN\n+\n!I~\n@b\n\n+\n\n"
    assert (format_batch(plain), format_batch(scored)) == (fasta, fastq)
    for batches, text in [
        ([plain, scored], 2 * fasta),
        ([plain.span(0, 0), scored, plain], fastq + fastq.replace(b"!I~", b"000")),
    ]:
        stream = io.BytesIO()
        assert write_batches(batches, stream) == 4
        assert stream.getvalue() == text
