"""Generators that are drafted from samples. In these tests, "|" separates lines."""

import contextlib
import io
import sys
from unittest import mock

import pytest

from grader.stress.drafting.generator_draft import draft_generator
from grader.stress.drafting.script_outline import outline_script
from grader.stress.shrinking.learnt_rules import spanning_forest_size


def draft(*samples):
    return draft_generator([sample.replace("|", "\n").encode() for sample in samples])


def outputs(script, seeds=40):
    """Return the rows of words that the script prints for each seed that it does not skip."""
    code, inputs = compile(script, "draft", "exec"), []
    for seed in range(1, seeds + 1):
        with (
            mock.patch.object(sys, "argv", ["draft", str(seed)]),
            contextlib.redirect_stdout(io.StringIO()) as output,
        ):
            try:
                exec(code, {})
            except SystemExit as skip:
                assert (skip.code, output.getvalue()) == (75, "")
                continue
        inputs.append([line.split() for line in output.getvalue().splitlines()])
    assert len(inputs) >= seeds // 5
    return inputs


def integers(script, seeds=40):
    return [[list(map(int, row)) for row in rows] for rows in outputs(script, seeds)]


@pytest.mark.parametrize(
    ("samples", "expected"),
    [
        (["3|3|1 2 2|1|7|4|5 1 9 9"], ["for _ in range(t):", "numbers(n, 1, 10)"]),
        (["3|1|4|1 2|3 2|4 2|2|2 1"], ["for _ in range(t):", "in tree(n):"]),
        (["5 3|1 1 3 3|4 5|2 5|1 4"], ["number(1, child - 1) for child in range(2, n + 1)"]),
        (["3 3|1 2 5|2 3 4|1 3 7"], ["in graph(n, m):", "print(u, v, w)"]),
        (["3 3|0 1|1 0|2 2"], ["FIRST_VERTEX = 0", "SELF_LOOPS = True", '= "directed"']),
        (["3 3|1 2 3|4 5 6|7 8 9"], ["for _ in range(n):", "numbers(m, 1, 10"]),
        (["5|4 2 1 5 3"], ["numbers(n, 1, n, distinct=True)"]),
        (["5|1 2 3 4 5"], ["a = numbers(n, 1, n, distinct=False)"]),
        (["5|1 2 8 14 19", "3|5 20 21"], ["sorted(numbers(n, 1, 100, distinct=True))"]),
        (["3 5|#.A#.|#.#B#|....."], ['grid(n, m, "#.", once="AB")']),
        (["2|5 2|01011|4 4|1100"], ['word(n, "01")']),
        (['a"b\\'], ['word(size(1, 10), "\\"\\\\ab")']),
        (["abacaba|3|1 3|2 2|4 7"], ["y = number(x, len(s))"]),
        (["8 3|3 2 4 5 1 1 5 3|2 4|1 2 5 1|2 4"], ["if kind == 2:", "y = number(x, n)"]),
        (["4 5|2 1 3|1 4|3 2 3 4|2 5 1"], ["print(k, *a)"]),
        (["4 5 3|1 2|4 5|2 1"], ["y = number(1, m)", "not in points"]),
        (["3|0.30 0.60 0.80"], ["decimal(0.3, 1, digits=2)"]),
    ],
)
def test_the_layout_and_rules_are_recognised(samples, expected):
    script = draft(*samples)
    assert [text for text in expected if text not in script] == []
    assert len({str(rows) for rows in outputs(script, 15)}) > 2


@pytest.mark.parametrize(
    ("samples", "last_rows"),
    [
        (["2|5 7|3|9 4 4|1|8"], []),
        (["2|5 7", "3|9 4 4|1|8"], []),
        (["2|5 7|3|9 0 4|0"], [[0]]),
    ],
)
def test_tests_repeat_with_no_count(samples, last_rows):
    test_counts = set()
    for rows in integers(draft(*samples), 15):
        end = len(rows) - len(last_rows)
        assert rows[end:] == last_rows
        assert rows[:end:2] == [[len(values)] for values in rows[1:end:2]]
        test_counts.add(end // 2)
    assert test_counts == {1, 2, 3}


def test_only_the_last_line_is_the_line_of_zeros():
    for *tests, last_row in integers(draft("0 2|7 0|0 0")):
        assert last_row == [0, 0] and tests and last_row not in tests


@pytest.mark.parametrize(
    "samples", [["2|5 7|3|9 4 4"], ["2 7|5 7|3 9|9 4 4", "3 8|6 1 6|2 5|8 8"], ["7|9|8"]]
)
def test_similar_parts_of_one_test_are_not_several_tests(samples):
    assert "range(t)" not in (draft(*samples) or "")


@pytest.mark.parametrize(
    ("samples", "rule"),
    [
        (["5 3 2|7 7 8 9 6|20 30 20", "5 3 1|6 6 9 8 7|40 40 30"], "number_except"),
        (["9 3|2 3 7"], "sorted"),
        (["3|15 200|70 350|42 200"], "word"),
    ],
)
def test_a_rule_is_not_guessed_from_a_few_values(samples, rule):
    assert rule not in draft(*samples)


@pytest.mark.parametrize(
    ("samples", "comment"),
    [
        (["9 5|1 2 4 7 8"], "sorted. If not, remove"),
        (["5|4 2 1 5 3"], "If not, write distinct=False."),
        (["9 2 1", "8 1 3", "7 4 2", "9 5 6", "8 3 1", "7 2 6"], "m. If not, write number(1, n)."),
        (["3|172|905|318"], "For numbers, write numbers(n, low, high)."),
        (["5|17295"], "For a number, write number(low, high)."),
        (["abcd", "dcca", "bbad"], "Always 4 characters."),
    ],
)
def test_a_comment_says_how_to_drop_a_guessed_rule(samples, comment):
    script = draft(*samples)
    assert comment in script
    assert outputs(script, 5)


def test_a_graph_keeps_its_rules_with_the_statements_bounds():
    script = draft("4 4|1 2|2 3|3 4|4 1").replace("(2, 10)", "(1, 200000)")
    for (n, m), *edges in integers(script.replace("(1, 10,", "(0, 200000,")):
        assert n <= 10 and m == len(edges) == len(set(map(frozenset, edges)))
        assert all(1 <= min(edge) < max(edge) <= n for edge in edges)
        assert spanning_forest_size([u for u, _ in edges], [v for _, v in edges]) == n - 1


def test_large_bounds_give_small_inputs_with_equal_and_extreme_values():
    script = draft("3|7 1 7").replace("size(1, 10)", "size(1, 200000)")
    arrays = [rows[1] for rows in integers(script.replace("1, 10)", "1, 10**9)"), 100)]
    assert set(map(len, arrays)) == set(range(1, 11))
    assert sum(max(values) <= 101 for values in arrays) > 70
    assert max(map(max, arrays)) == 10**9
    assert any(len(values) > 5 and len(set(values)) <= 2 for values in arrays)


def test_a_failed_assert_skips_the_seed():
    script = draft("3|7 1 7").replace("print(*a)", "print(*a); assert n % 2 == 0")
    assert {rows[0][0] % 2 for rows in integers(script)} == {0}


def test_only_guesses_have_the_mark():
    lines = draft("3|7 1 7").splitlines()
    assert lines[0].startswith("# Draft generator")
    assert [line.strip() for line in lines if "# guess" in line] == [
        "n = size(1, 10)  # guess",
        "a = numbers(n, 1, 10)  # guess",
    ]


def test_an_unknown_layout_gets_no_draft():
    assert draft("4|1|2 3|4 5 6|7 8 9 10") is None


@pytest.mark.parametrize(
    ("sample", "outline"),
    [
        ("3 3|1 2 5|2 3 4|1 3 7", "n m|m times:|  u v w"),
        ("3 5|#.A#.|#.#B#|.....", "n m|n rows of a grid"),
        ("2|2|5 7|3|9 4 4", "t|t tests, each with:|  n|  (n values)"),
        (
            "2|5 7|3|9 4 4|0",
            "several tests, with no count before them, each with:|  n|  (n values)|0",
        ),
    ],
)
def test_the_outline_shows_the_format(sample, outline):
    assert "|".join(line[2:] for line in outline_script(draft(sample))) == outline
