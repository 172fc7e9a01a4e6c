from io import BytesIO
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grader.common.compare import (
    EXACT,
    WordRules,
    find_difference,
    find_near_miss,
    first_difference,
    line_difference,
    word_difference,
)
from tests.support import slow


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
        (b"18\n", "\u65e5".encode() * 20, "expected 18, got " + "\u65e5" * 13 + "..."),
    ],
)
def test_white_diff(answer, output, difference):
    assert first_difference(answer, output) == difference


def description(difference):
    return difference.description if difference else ""


def words_by_line(text):
    return [line.split() for line in text.rstrip().split(b"\n")]


texts = st.lists(st.sampled_from([b"a", b"b", b" ", b"\n", b"\r", b"a" * 4096])).map(b"".join)


@pytest.mark.parametrize("examples", [25, pytest.param(200, marks=slow)])
def test_blocks_and_long_words_change_no_verdict(examples):
    with_examples = given(texts, texts, st.sampled_from([1, 3, 4096, 4097]))
    settings(max_examples=examples)(with_examples(assert_verdict_ignores_blocks))()


def test_a_long_word_differs_from_its_two_halves():
    word = b"a" * 4096
    assert first_difference(word + b"a", word + b" a").startswith("line 1, word 1: ")


def assert_verdict_ignores_blocks(answer, output, block_bytes):
    with mock.patch(
        "grader.common.compare.BLOCK_BYTES", max(block_bytes, len(answer + output) // 50)
    ):
        for other in (output, answer.replace(b" ", b"  ") + b"\n", answer.replace(b" ", b"", 1)):
            assert (first_difference(answer, other) == "") == (
                words_by_line(answer) == words_by_line(other)
            )
            difference = word_difference(BytesIO(answer), BytesIO(other), WordRules())
            assert (difference is None) == (answer.split() == other.split())


def test_a_difference_far_into_a_line_is_shown_by_its_word():
    line = b"1 " * 500
    assert first_difference(line + b"2", line + b"3") == "line 1, word 501: expected 2, got 3"
    assert first_difference(line + b"2", b"1  " + line[2:] + b"3").startswith("line 1, word 501: ")


@pytest.mark.parametrize("block_bytes", [1, 4, 1 << 16])
@pytest.mark.parametrize(
    ("flags", "by_lines", "answer", "output"),
    [
        ("", True, "1 1\n1 [1] 1\n", "1  1 \r\n1\t[22] 1"),
        ("", True, "1 [2]\n3", "1[]\n2 3"),
        ("", True, "1\n[]", "1\n\n[3]"),
        ("", False, "Yes 1\n[2]", "YES\n1 [3]"),
        ("float_tolerance 0.1", True, "1.0 [2.0]", "1.01 [2.5]"),
        ("float_tolerance 0.1", True, f"[2.{'0' * 30}]", f"[2.5{'0' * 30}]"),
        ("", True, f"{'a' * 30}[b]c", f"{'A' * 30}[x]c"),
        ("case_sensitive", True, f"{'a' * 30}[b]c", f"{'a' * 30}[B]d"),
        ("space_change_sensitive", True, "1 [2]", "1 [ ]2"),
        ("space_change_sensitive", False, "1[ ]2", "1[\t]2"),
    ],
)
def test_the_rejected_word_is_located(flags, by_lines, answer, output, block_bytes, monkeypatch):
    """The brackets show where the difference is, and are not part of the texts."""
    monkeypatch.setattr("grader.common.compare.BLOCK_BYTES", block_bytes)
    streams = (BytesIO(text.encode().translate(None, b"[]")) for text in (answer, output))
    difference = find_difference(*streams, WordRules.from_flags(flags.split()), by_lines=by_lines)
    assert [(span.start, span.stop) for span in (difference.in_answer, difference.in_output)] == [
        (text.index("["), text.index("]") - 1) for text in (answer, output)
    ]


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
        ("float_absolute_tolerance 0.5", b"1", b"1.5", ""),
        ("float_absolute_tolerance 0.5", b"1", b"0.49", "expected 1, got 0.49"),
        ("float_relative_tolerance 0.5", b"-2", b"-3", ""),
        ("float_relative_tolerance 0.5", b"2", b"4", "expected 2, got 4"),
        ("float_relative_tolerance 1", b"1e999", b"1", "expected 1e999, got 1"),
        ("float_absolute_tolerance 0.1", b"1", b"1.1", "expected 1, got 1.1"),
        ("float_absolute_tolerance 0.1 as_testlib", b"1", b"1.1", ""),
        ("float_relative_tolerance 0.1 as_testlib", b"-10 10", b"-11 9", ""),
        ("float_relative_tolerance 0.1 as_testlib", b"10", b"11.1", "expected 10, got 11.1"),
        ("float_relative_tolerance 0.1 as_testlib", b"10", b"8.9", "expected 10, got 8.9"),
        ("", b"1 2", b"1", "word 2: expected 2, got nothing"),
        ("float_tolerance 1", b"1", b"nan", "expected 1, got nan"),
    ],
)
def test_kattis_diff(flags, answer, output, difference):
    rules = WordRules.from_flags(flags.split())
    assert description(word_difference(BytesIO(answer), BytesIO(output), rules)) == difference


@pytest.mark.parametrize("flags", ["unknown", "float_tolerance", "float_tolerance x"])
def test_an_invalid_flag_is_named(flags):
    with pytest.raises(ValueError, match=flags.split()[0]):
        WordRules.from_flags(flags.split())


@pytest.mark.parametrize(
    ("answer", "output", "difference"),
    [
        (b"a b\n", b"a b\r\n\n", ""),
        (b"a b\n", b"a b", ""),
        (b"a b\n\n", b"a b\n", ""),
        (b"a\nb c\n", b"a\nb  c\n", "line 2: the spaces differ"),
        (b"a", b"a ", "line 1: the spaces differ"),
    ],
)
def test_spaces_within_lines_can_be_made_to_count(answer, output, difference):
    rules = WordRules(space_change_sensitive=True)
    assert description(line_difference(BytesIO(answer), BytesIO(output), rules)) == difference


@pytest.mark.parametrize(
    ("answer", "output", "setting"),
    [
        (b"1\n2", b"1 2", "ignore_line_breaks: true"),
        (b"YES", b"Yes", "ignore_case: true"),
        (b"0.5", b"0.5000001", "tolerance: 1e-6"),
        (b"0.5", b"0.50001", "tolerance: 1e-4"),
        (b"0.5", b"0.501", "tolerance: 1e-2"),
        (b"0.5", b"0.6", None),
        (b"1000000000", b"1000000001", None),
    ],
)
def test_a_near_miss_names_the_strictest_setting_that_accepts_it(answer, output, setting):
    miss = find_near_miss(BytesIO(answer), BytesIO(output), EXACT, by_lines=True)
    assert (miss and miss[1]) == setting
