"""The parts of the text shrinker, on tiny inputs. A slash stands for a line break."""

import pytest

from grader.stress.shrinking.cuts import possible_cuts
from grader.stress.shrinking.layout import InputLayout, Section
from grader.stress.shrinking.lowering import (
    find_number_groups,
    find_single_number_positions,
    make_lowered_inputs,
)
from grader.stress.shrinking.steps import MAX_REJECTIONS_UNPROVEN, make_text_shrinker


def layout_of(text):
    return InputLayout(text.replace("/", "\n").encode())


def decoded(text):
    return text.decode().removesuffix("\n").replace("\n", "/")


@pytest.mark.parametrize(
    ("text", "section"),
    [
        ("3/7 8 9", Section((0, 1))),
        ("9 3/1 2/2 3/3 1", Section((0,), (range(1, 4),))),
        ("4/1 2/2 3/3 4", Section((0,), (range(1, 4),))),
        ("3 2/7 8 9/5 5 5 5/6 6 6 6", Section((0, 1), (range(2, 4),))),
        ("a b/c d/e f/g h/i j/k l", Section((), (range(6),))),
        ("3/2/8 9/3/7 8 9/2/8 9", Section((0,), (), (1, 3, 5, 7))),
    ],
)
def test_the_likeliest_layout(text, section):
    assert next(layout_of(text).guess_sections(0)) == section


@pytest.mark.parametrize(
    ("text", "repair", "kept", "expected"),
    [
        ("3/7 8 9", "NONE", [0, 2], "2/7 9"),
        ("3 7 8 9", "NONE", [1], "1 8"),
        ("3/abc", "NONE", [0, 2], "2/ac"),
        ("3/7 8 9 6 5 4", "NONE", [0, 2], "2/7 8 5 4"),
        ("4/70/80/90", "NONE", [0, 2, 3], "3/80/90"),
        ("3/60 70 80 90", "NONE", [1], "1/60 80"),
        ("3/2/8 9/3/7 8 9/2/5 6", "NONE", [0, 2], "2/2/8 9/2/5 6"),
        ("3 3/70 80 90/40 50 60", "NONE", [1], "1 3/80/40 50 60"),
        ("3 3/70 80 90/40 50 60", "NONE", [1], "1 1/80/50"),
        ("9 2/add 9 70/ask 5", "NEAREST", [4, 8], "2 2/add 2 70/ask 1"),
        ("5 3/50 60 70 80 90", "CLAMP", [0, 1], "2 2/50 60"),
        ("5/2 1 5 3 4", "NEAREST", [0, 2, 4], "3/1 3 2"),
        ("5/3 0 4 2 1", "NEAREST", [0, 2, 4], "3/1 2 0"),
        ("9/1 2 3 3 1 1 1 1", "PARENT", [0, 1, 3, 4], "4/1 2 2"),
        ("9 3/1 9 70/9 5 80/5 1 90", "CONTRACT", [0, 4], "2 1/1 2 80"),
        ("9 3/1 9 70/9 5 80/5 1 90", "REMOVE", [0, 4], "2 1/2 1 90"),
        ("9 2/3 1 5 9/4 5 6 7 8", "REMOVE", [0, 4], "2 1/2 1 2"),
    ],
)
def test_a_cut_keeps_the_counts_and_the_labels_right(text, repair, kept, expected):
    layout = layout_of(text)
    cuts = [cut for section in layout.guess_sections(0) for cut in possible_cuts(layout, section)]
    fitting = [cut for cut in cuts if cut.repair.name == repair and cut.dimension.size > kept[-1]]
    assert expected in [decoded(cut.keep_only_items(kept)) for cut in fitting]
    assert layout.rows == layout_of(text).rows


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("4721", ["0", "1", "1", "2", "4", "47", "472", "2360", "4000"]),
        ("-7", ["0", "-1", "-1", "-2", "-3", "-6"]),
        ("0 35 32", ["0 1 1", "0 2 1", "0 4 1", "0 3 3", "0 17 16", "0 30 30"]),
        ("6.75", ["0.0", "0.00", "1.0", "1.00", "3.0", "3.00", "7.0", "7.00", "6.8", "6.80"]),
    ],
)
def test_numbers_are_lowered_with_their_signs_and_order_kept(text, expected):
    places = [(0, column) for column in range(len(text.split()))]
    assert list(map(decoded, make_lowered_inputs(layout_of(text), places))) == expected


def test_large_values_are_lowered_together_before_the_labels_are():
    layout = layout_of("2 500/1 70/2 80")
    weights, labels = [(1, 1), (2, 1)], [(1, 0), (2, 0)]
    groups = list(find_number_groups(layout, [Section((0,), (range(1, 3),))]))
    assert groups == [[(0, 1), *weights], weights, labels + weights, labels]


def test_a_repeated_number_is_lowered_everywhere_before_each_number_alone():
    groups = list(find_single_number_positions(layout_of("12 0 x/12 3 3")))
    assert groups == [[(0, 0), (1, 0)], [(0, 0)], [(1, 0)], [(1, 1)], [(1, 2)]]


def candidates_of_step(index, text):
    steps = make_text_shrinker(lambda _: True).steps
    return list(map(decoded, steps[index](text.replace("/", "\n").encode() + b"\n")))


def test_the_first_step_keeps_each_half_of_the_tests():
    halves = candidates_of_step(0, "3/2/8 9/3/7 8 9/2/5 6")
    assert halves[:2] == ["1/2/8 9", "2/3/7 8 9/2/5 6"]


def test_prefixes_are_kept_only_of_a_long_block():
    assert candidates_of_step(2, "32" + "/x" * 32) == [f"{n}{'/x' * n}" for n in (2, 8, 16)]
    assert candidates_of_step(2, "30" + "/x" * 30) == []


def test_one_list_in_a_small_block_is_shortened_alone():
    assert "2/2 70 80/2 50 60" in candidates_of_step(3, "2/3 70 80 90/2 50 60")


def test_a_cut_that_the_validator_always_rejects_is_soon_abandoned():
    def coarse_candidates(is_valid):
        return list(make_text_shrinker(lambda _: is_valid).steps[3](b"abcdefgh\n"))

    assert len(coarse_candidates(True)) == 2 + 4 + 8
    assert len(coarse_candidates(False)) == MAX_REJECTIONS_UNPROVEN
