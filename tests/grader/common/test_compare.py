from io import BytesIO
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from grader.common.compare import WordRules, first_difference, word_difference


@pytest.mark.parametrize(
    ("answer", "output", "difference"),
    [
        (b"18\n", b"18", ""),
        (b"18\n", b" \t18 \r\n\n \n", ""),
        (b"1 2\n3\n", b"1 \t\v 2\r\n3", ""),
        (b"18\n", b"018\n", "expected 18, got 018"),
        (b"18\n", b"18 0\n", "expected 18, got 18 0"),
        (b"18\n", b"\n18\n", "expected 18, got a blank line"),
        (b"18\n", b"", "expected 18, got nothing"),
        (b"18\n", b"18\n\n18\n", "line 3: expected nothing, got 18"),
        (b"1\n2\n", b"1 2\n", "expected 1, got 1 2"),
        (b"18\n", b"\xff\x1b[2J", r"expected 18, got \xff\x1b[2J"),
        (b"18\n", b"7" * 99, f"expected 18, got {'7' * 40}..."),
    ],
)
def test_white_diff(answer, output, difference):
    assert first_difference(answer, output) == difference


def plainly(text):
    return [line.split() for line in text.rstrip().split(b"\n")]


texts = st.lists(st.sampled_from([b"a", b"b", b" ", b"\n", b"\r", b"a" * 4096])).map(b"".join)


@given(texts, texts, st.sampled_from([1, 3, 4096, 4097]))
def test_blocks_and_long_words_change_no_verdict(answer, output, block_bytes):
    with mock.patch(
        "grader.common.compare.BLOCK_BYTES", max(block_bytes, len(answer + output) // 50)
    ):
        for other in (output, answer.replace(b" ", b"  ") + b"\n", answer.replace(b" ", b"", 1)):
            assert (first_difference(answer, other) == "") == (plainly(answer) == plainly(other))
            difference = word_difference(BytesIO(answer), BytesIO(other), WordRules())
            assert (difference == "") == (answer.split() == other.split())


def test_a_difference_far_into_a_line_is_shown_by_its_word():
    line = b"1 " * 500
    assert first_difference(line + b"2", line + b"3") == "line 1, word 501: expected 2, got 3"


@pytest.mark.parametrize(
    ("flags", "answer", "output", "difference"),
    [
        ("", b"Yes 1\n2", b"yes\n1 2\n", ""),
        ("", b"1.0", b"1", "expected 1.0, got 1"),
        ("case_sensitive", b"1 Yes", b"1 yes", "word 2: expected Yes, got yes"),
        ("space_change_sensitive", b"1 2\n", b"1  2\n", "word 2: the spaces differ"),
        ("float_tolerance 1e-3", b"1000 0 a", b"1000.9 -1e-3 A", ""),
        ("float_absolute_tolerance 1e-3", b"1000", b"1000.9", "expected 1000, got 1000.9"),
        ("float_relative_tolerance 1e-3", b"0", b"1e-9", "expected 0, got 1e-9"),
        ("float_tolerance 1", b"1", b"nan", "expected 1, got nan"),
    ],
)
def test_kattis_diff(flags, answer, output, difference):
    rules = WordRules.from_flags(flags.split())
    assert word_difference(BytesIO(answer), BytesIO(output), rules) == difference
