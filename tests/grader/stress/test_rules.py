"""Rules that are learnt from a task's inputs. A slash stands for a line break."""

import random

import pytest

from grader.stress.shrinking.learnt_rules import Rules


def spaced(values):
    return " ".join(map(str, values))


def array(make):
    def text(dice, n):
        return f"{n}/{spaced(make(dice, n))}"

    return text


def tree(dice, n):
    labels = dice.sample(range(1, n + 1), n)
    edges = (dice.sample([labels[at], labels[dice.randrange(at)]], 2) for at in range(1, n))
    return "/".join([str(n), *map(spaced, edges)])


def tree_and_pairs(dice, n):
    count = dice.randint(1, 9)
    pairs = (spaced(dice.choices(range(1, n + 2), k=2)) for _ in range(count))
    return "/".join([f"{count} {tree(dice, n + 1)}", *pairs])


def points(dice, n):
    return "/".join([str(n), *(spaced(divmod(each, 5)) for each in dice.sample(range(25), n))])


def others(dice, n):
    return [dice.choice([each for each in range(1, n + 2) if each != at]) for at in range(1, n + 2)]


def intervals(dice, n):
    ends = zip(*(sorted(dice.choices(range(9), k=2)) for _ in range(n)), strict=True)
    return "/".join([str(n), *map(spaced, ends)])


def queries(dice, n):
    def query():
        low, high = sorted(dice.choices(range(1, n + 1), k=2))
        return dice.choice([f"set {low}", f"sum {low} {high}"])

    count = dice.randint(1, 9)
    return "/".join([f"{n} {count}", *(query() for _ in range(count))])


def grid(dice, n):
    width = dice.randint(1, 9)
    return "/".join([f"{n} {width}", *("".join(dice.choices(".#", k=width)) for _ in range(n))])


def several(dice, n):
    one = array(lambda dice, n: dice.choices(range(1, 10), k=n))
    return "/".join([str(n), *(one(dice, dice.randint(1, 6)) for _ in range(n))])


SHAPES = {
    "bounded": (array(lambda d, n: d.choices(range(3, 9), k=n)), "2/8 3", ["2/2 3", "2/3", "1/x"]),
    "sorted": (array(lambda d, n: sorted(d.choices(range(9), k=n))), "3/1 1 2", ["2/2 1"]),
    "permutation": (array(lambda d, n: d.sample(range(1, n + 1), n)), "2/2 1", ["2/1 1", "2/1 3"]),
    "tree": (tree, "3/1 2/3 1", ["3/1 2/2 1", "3/1 2/1 4", "3/1 2", "2/1 1"]),
    "two arrays": (intervals, "2/0 1/0 3", ["2/0 1/0 0"]),
    "two blocks": (tree_and_pairs, "1 3/1 2/3 1/2 2", ["1 3/2 2/1 2/3 1"]),
    "points": (points, "2/0 1/1 0", ["2/0 1/0 1"]),
    "others": (lambda d, n: f"{n + 1}/{spaced(others(d, n))}", "2/2 1", ["2/1 1"]),
    "decimals": (array(lambda d, n: [f"0.{d.randint(10, 99)}"] * n), "1/0.5", ["1/.5"]),
    "queries": (queries, "2 1/sum 1 2", ["2 1/sum 2 1", "2 1/set 3", "2 1/set 1 2", "2 1/add 1"]),
    "grid": (grid, "2 2/.#/..", ["2 2/.#/.", "2 2/.#"]),
    "several tests": (several, "1/2/4 5", ["2/2/4 5", "1/2/4", "0"]),
}


def encoded(text):
    return text.replace("/", "\n").encode() + b"\n"


@pytest.mark.parametrize("shape", SHAPES)
def test_what_no_input_breaks_is_kept(shape):
    (make, legal, illegal), dice = SHAPES[shape], random.Random(1)
    inputs = [encoded(make(dice, dice.randint(2, 12) - (shape != "tree"))) for _ in range(60)]
    rules = Rules.learn(inputs)
    assert all(map(rules.is_legal, [*inputs, encoded(legal)]))
    assert [text for text in illegal if rules.is_legal(encoded(text))] == []


def test_inputs_with_no_layout_in_common_give_no_rules():
    assert Rules.learn([encoded("a/b"), encoded("a/b/c/d/e")]) is None
