"""The answer and the output around their first difference, from the texts to the screen."""

from io import BytesIO

import pytest

from grader.common.compare import WordRules, find_difference
from grader.common.snippets import snippets_around
from grader.reports.panels import render_snippet_comparison


def snippets(answer, output, flags="case_sensitive", by_lines=True):
    streams = [BytesIO(text.encode(errors="surrogateescape")) for text in (answer, output)]
    difference = find_difference(*streams, WordRules.from_flags(flags.split()), by_lines=by_lines)
    return snippets_around(difference, *streams)


def shown(answer, output, width=80, rows=3, **options):
    expected, got = snippets(answer, output, **options)
    lines = render_snippet_comparison({"Expected": expected, "Output": got}, width, rows)
    assert max(line.cell_len for line in lines) <= width
    return [line.plain.rstrip() for line in lines]


def numbers(count, separator="\n"):
    return separator.join(str(1001 + index) for index in range(count)) + "\n"


@pytest.mark.parametrize("block_bytes", [7, 1 << 16])
def test_a_far_line_is_shown_with_its_neighbours(block_bytes, monkeypatch):
    monkeypatch.setattr("grader.common.snippets.BLOCK_BYTES", block_bytes)
    assert shown(numbers(60), numbers(60).replace("1037", "oops!")) == [
        "Expected (60 lines)    Output (60 lines)",
        "36 | 1036              36 | 1036",
        "37 | 1037              37 | oops!",
        "   | ^^^^                 | ^^^^^",
        "38 | 1038              38 | 1038",
    ]


def test_a_short_text_is_whole_and_a_long_one_gets_seven_rows():
    assert len(shown(numbers(11), numbers(11).replace("1011", "x"), rows=30)) == 11 + 2
    assert len(shown(numbers(12), numbers(12).replace("1001", "x"), rows=30)) == 7 + 2


def test_long_lines_are_stacked_and_cut_around_the_word():
    line = numbers(900, " ")
    assert shown(line, line.replace("1500", "x"), width=32) == [
        "Expected",
        "1 | ...498 1499 1500 1501 150...",
        "  |             ^^^^",
        "Output",
        "1 | ...1498 1499 x 1501 1502 ...",
        "  |              ^",
    ]


def test_a_long_word_is_marked_at_its_first_wrong_character():
    assert shown("." * 9000 + "#", "." * 9000 + "o", width=20)[-2:] == [
        f"1 | {'.' * 15}o",
        f"  | {' ' * 15}^",
    ]
    assert shown("日" * 30 + "本", "日" * 30 + "末", width=15)[-2:] == [
        "1 | ...日日日末",
        "  |          ^^",
    ]


@pytest.mark.parametrize("by_lines", [True, False])
@pytest.mark.parametrize("ending", ["", "\n"])
def test_a_missing_or_extra_line_or_word_is_marked(ending, by_lines):
    assert shown("1\n2\n", "1" + ending, by_lines=by_lines)[2] == "2 | 2       2 | (no more lines)"
    assert shown("1" + ending, "1\n2\n", by_lines=by_lines)[2] == "2 | (no more lines)    2 | 2"
    assert shown("1 2\n", "1" + ending, by_lines=by_lines)[1:] == [
        "1 | 1 2     1 | 1",
        "  |   ^       |   ^",
    ]


def test_an_empty_output_and_a_blank_line_are_named():
    assert shown("1\n", "")[1] == "1 | 1       1 | (nothing)"
    assert shown("1\n", "\n1\n")[1] == "1 | 1       1 | (blank line)"


def test_the_mark_is_on_the_word_that_the_comparison_rejected():
    lines = shown("0.5 Yes\n2.0\n", "0.51 YES 3.0\n", flags="float_tolerance 0.1", by_lines=False)
    assert lines[1:] == [
        "1 | 0.5 Yes",
        "2 | 2.0        1 | 0.51 YES 3.0",
        "  | ^^^          |          ^^^",
    ]


def test_marks_line_up_after_wide_characters_tabs_and_control_characters():
    assert shown("日本 a\r\n", "日本\t\x1b\udcff b\r\n")[1:] == [
        r"1 | 日本 a    1 | 日本      \x1b\xff b",
        "  |      ^      |           ^^^^^^^^",
    ]
    assert shown("1 2", "1\t2", flags="space_change_sensitive")[1] == r"1 | 1 2     1 | 1\t2"


def test_a_snippet_is_small_however_large_the_text_is():
    line = "a" * 5000 + "\n"
    _, got = snippets(line * 31, line * 15 + "b" * 5000 + "\n" + line * 15)
    assert (got.mark.line_number, got.line_count) == (16, 31)
    assert len(repr(got)) < 7000
