"""Test files are read correctly, whatever encoding and line endings an editor gave them."""

import codecs

import pytest

from grader.common.errors import GraderError
from grader.files.entries import entry_for_file
from grader.resolve.answer_files import MAX_ANSWER_BYTES, normalise_answer, normalise_text_file
from tests.library import load_files
from tests.packages import CMS_CHECKER, tps
from tests.support import write


def test_an_answer_loses_what_an_editor_added():
    assert normalise_answer(codecs.BOM_UTF8 + " 1\u00a02\r\n3 \r\n\x1a".encode(), "") == b"1 2\n3\n"


def test_a_binary_or_oversized_answer_is_refused():
    assert len(normalise_answer(b"1" * MAX_ANSWER_BYTES, "")) == MAX_ANSWER_BYTES + 1
    for content, message in ((b"1" * (MAX_ANSWER_BYTES + 1), "limit"), (b"1\x008\x00", "binary")):
        with pytest.raises(GraderError, match=message):
            normalise_answer(content, "")


@pytest.mark.parametrize(
    ("content", "is_trusted", "expected"),
    [
        (b"1\r2\r", True, b"1\n2\n"),
        (b"1\r2\n", False, b"1\n2\n"),
        (b"1\r2\n", True, b"1\r2\n"),
        (b"1\r\n2\r\n", False, b"1\r\n2\r\n"),
        (b"\0\r", False, b"\0\r"),
        (codecs.BOM_UTF8 + b"1\n", True, b"1\n"),
    ],
)
def test_only_cr_line_endings_and_marks_are_repaired(content, is_trusted, expected, tmp_path):
    file = entry_for_file(write(tmp_path / "1.out", content))
    assert (
        normalise_text_file(file, tmp_path / "copy", is_trusted=is_trusted).read_bytes() == expected
    )


def test_a_packages_answer_is_repaired_only_for_the_built_in_comparison(tmp_path):
    marked = {"tests/2.out": codecs.BOM_UTF8 + b"7\n"}
    task = load_files(tmp_path / "a", tps() | marked)
    assert task.cases[1].answer.read_bytes() == b"7\n"
    assert "the answer to 2 has a byte-order mark" in task.provenance.warnings[-1]
    checker = {"checker/checker.py": CMS_CHECKER}
    task = load_files(tmp_path / "b", tps(has_checker=True) | marked | checker)
    assert task.cases[1].answer.read_bytes() == marked["tests/2.out"]
