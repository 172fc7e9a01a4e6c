"""Formatting text, parsing units and matching vocabulary."""

import pytest

from grader.common import text, vocabulary
from grader.common.units import MEBIBYTES, SECONDS, large_tolerance_warning


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_a_byte_order_mark_is_removed(encoding):
    assert text.without_bom("é 1".encode(encoding)) == "é 1".encode()


def test_control_characters_and_undecodable_bytes_are_escaped():
    assert text.printable(b"a\x1b\x80\xff\n") == r"a\x1b\x80\xff\n"
    assert text.printable("a\tb\r\nc\a", multiline=True) == "a       b\nc\\x07"


def test_names_sort_by_their_numbers_in_any_letter_case():
    assert sorted(["b1", "A10", "a2", "a02"], key=text.natural_sort_key) == [
        "a02",
        "a2",
        "A10",
        "b1",
    ]


@pytest.mark.parametrize(
    ("function", "arguments", "expected"),
    [
        (text.common_prefix, (["abc", "abd", "abcd"],), "ab"),
        (text.common_prefix, (["abc", "ab"],), "ab"),
        (text.pluralize, (0, "case"), "0 cases"),
        (text.pluralize, (1, "case"), "1 case"),
        (text.pluralize, (1200, "case"), "1,200 cases"),
        (text.truncate, ("abcdef", 6), "abcdef"),
        (text.truncate, ("abcdefg", 6), "abc..."),
        (text.truncate_middle, ("abcdef", 6), "abcdef"),
        (text.truncate_middle, ("abcdefg", 6), "ab...g"),
        (text.format_ranges, ([1, 2, 3, 6, 8, 9],), "1-3, 6, 8-9"),
        (text.join_few, (["a", "b", "c"],), "a, b, c"),
        (text.join_few, (["a", "b", "c", "d"],), "a, b, c and 1 more"),
        (text.format_shell_command, ("a", "b c", "d\n"), r"a 'b c' $'d\x0a'"),
    ],
)
def test_text_is_formatted(function, arguments, expected):
    assert function(*arguments) == expected


@pytest.mark.parametrize(
    ("units", "value", "converted"),
    [
        (SECONDS, "2", "2"),
        (SECONDS, "500 ms", "0.5"),
        (SECONDS, "1.5S", "1.5"),
        (SECONDS, "2min", "120.0"),
        (MEBIBYTES, "512k", "0.5"),
        (MEBIBYTES, "256MB", "256.0"),
        (MEBIBYTES, "1GiB", "1024.0"),
    ],
)
def test_a_limit_is_converted_to_the_default_unit(units, value, converted):
    assert units.to_default_unit(value) == converted


def test_an_unknown_unit_is_refused_with_an_example():
    with pytest.raises(ValueError, match="write it as 2, 2s or 500ms"):
        SECONDS.to_default_unit("2h")


def test_only_a_large_limit_with_no_unit_gets_a_warning():
    assert (
        SECONDS.missing_unit_warning("99")
        == SECONDS.missing_unit_warning("100s")
        == MEBIBYTES.missing_unit_warning("15999")
        == ""
    )
    assert (
        SECONDS.missing_unit_warning("100")
        == "is 100 seconds, but looks like ms; give its unit, as in 500ms"
    )
    assert "looks like KiB" in MEBIBYTES.missing_unit_warning("16000")


def test_only_a_tolerance_of_one_or_more_gets_a_warning():
    assert large_tolerance_warning(0.99) == ""
    assert "not a number of digits" in large_tolerance_warning(1)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("IN", (True, True, True)),
        ("1_in2", (False, True, True)),
        ("main", (False, False, True)),
        ("inner", (False, False, True)),
        ("test", (False, False, False)),
    ],
)
def test_a_pattern_matches_a_whole_name_or_a_word_or_any_part(name, expected):
    matchers = vocabulary.matches_fully, vocabulary.contains_word, vocabulary.contains
    assert tuple(matches("in|out", name) for matches in matchers) == expected
