"""Rules that are learnt from a task's inputs. A slash stands for a line break."""

import random

import pytest

from grader.stress.shrinking.learnt_rules import InferredConstraints


def spaced(values):
    return " ".join(map(str, values))


def array(make):
    def text(rng, n):
        return f"{n}/{spaced(make(rng, n))}"

    return text


def tree(rng, n):
    labels = rng.sample(range(1, n + 1), n)
    edges = (rng.sample([labels[index], labels[rng.randrange(index)]], 2) for index in range(1, n))
    return "/".join([str(n), *map(spaced, edges)])


def tree_and_pairs(rng, n):
    count = rng.randint(1, 9)
    pairs = (spaced(rng.choices(range(1, n + 2), k=2)) for _ in range(count))
    return "/".join([f"{count} {tree(rng, n + 1)}", *pairs])


def points(rng, n):
    return "/".join([str(n), *(spaced(divmod(value, 5)) for value in rng.sample(range(25), n))])


def no_fixed_points(rng, n):
    return [
        rng.choice([value for value in range(1, n + 2) if value != index])
        for index in range(1, n + 2)
    ]


def intervals(rng, n):
    ends = zip(*(sorted(rng.choices(range(9), k=2)) for _ in range(n)), strict=True)
    return "/".join([str(n), *map(spaced, ends)])


def queries(rng, n):
    def query():
        low, high = sorted(rng.choices(range(1, n + 1), k=2))
        return rng.choice([f"set {low}", f"sum {low} {high}"])

    count = rng.randint(1, 9)
    return "/".join([f"{n} {count}", *(query() for _ in range(count))])


def pairs_in_a_line(rng, n):
    return f"{n}/{spaced(spaced(sorted(rng.sample(range(9), 2))) for _ in range(n))}"


def lists(rng, n):
    rows = (rng.sample(range(1, 10), rng.randint(1, 8)) for _ in range(n))
    return "/".join([str(n), *(spaced([len(row), *row]) for row in rows)])


def grid(rng, n):
    width = rng.randint(1, 9)
    return "/".join([f"{n} {width}", *("".join(rng.choices(".#", k=width)) for _ in range(n))])


def several_tests(rng, n):
    one_test = array(lambda rng, n: rng.choices(range(1, 10), k=n))
    return "/".join([str(n), *(one_test(rng, rng.randint(1, 6)) for _ in range(n))])


SHAPES = {
    "bounded": (
        array(lambda rng, n: rng.choices(range(3, 9), k=n)),
        "2/8 3",
        ["2/2 3", "2/3", "1/x"],
    ),
    "sorted": (array(lambda rng, n: sorted(rng.choices(range(9), k=n))), "3/1 1 2", ["2/2 1"]),
    "permutation": (
        array(lambda rng, n: rng.sample(range(1, n + 1), n)),
        "2/2 1",
        ["2/1 1", "2/1 3"],
    ),
    "tree": (tree, "3/1 2/3 1", ["3/1 2/2 1", "3/1 2/1 4", "3/1 2", "2/1 1"]),
    "two arrays": (intervals, "2/0 1/0 3", ["2/0 1/0 0"]),
    "two blocks": (tree_and_pairs, "1 3/1 2/3 1/2 2", ["1 3/2 2/1 2/3 1"]),
    "points": (points, "2/0 1/1 0", ["2/0 1/0 1"]),
    "falling": (array(lambda rng, n: sorted(rng.sample(range(50), n))[::-1]), "2/9 8", ["2/8 9"]),
    "not zero": (array(lambda rng, n: rng.choices([-2, -1, 1, 2], k=n)), "2/-2 2", ["1/0", "1/3"]),
    "parents": (array(lambda rng, n: map(rng.randrange, range(1, n + 1))), "2/0 1", ["2/1 0"]),
    "pairs in a line": (pairs_in_a_line, "2/1 2 0 5", ["2/2 1 0 5", "2/1 2 0"]),
    "lists": (lists, "2/2 1 2/1 1", ["1/2 1 1", "1/2 1"]),
    "no fixed points": (
        lambda rng, n: f"{n + 1}/{spaced(no_fixed_points(rng, n))}",
        "2/2 1",
        ["2/1 1"],
    ),
    "decimals": (array(lambda rng, n: [f"0.{rng.randint(10, 99)}"] * n), "1/0.5", ["1/.5"]),
    "queries": (queries, "2 1/sum 1 2", ["2 1/sum 2 1", "2 1/set 3", "2 1/set 1 2", "2 1/add 1"]),
    "grid": (grid, "2 2/.#/..", ["2 2/.#/.", "2 2/.#"]),
    "several tests": (several_tests, "1/2/4 5", ["2/2/4 5", "1/2/4", "0"]),
}


def encoded(text):
    return text.replace("/", "\n").encode() + b"\n"


@pytest.mark.parametrize("shape", SHAPES)
def test_a_rule_that_every_example_follows_is_required(shape):
    (make, legal, illegal), rng = SHAPES[shape], random.Random(1)
    inputs = [encoded(make(rng, rng.randint(2, 12) - (shape != "tree"))) for _ in range(60)]
    rules = InferredConstraints.learn(inputs)
    assert all(map(rules.is_legal, [*inputs, encoded(legal)]))
    assert [text for text in illegal if rules.is_legal(encoded(text))] == []


def test_inputs_with_no_layout_in_common_give_no_rules():
    assert InferredConstraints.learn([encoded("a/b"), encoded("a/b/c/d/e")]) is None


def test_a_size_that_is_always_large_may_go_down_to_four():
    def allowed_sizes(smallest):
        texts = {size: encoded(f"{size}/{'50 ' * size}") for size in range(1, 14)}
        rules = InferredConstraints.learn([texts[smallest], texts[11], texts[12]])
        return [size for size, text in texts.items() if rules.is_legal(text)]

    assert allowed_sizes(9) == list(range(4, 13))
    assert allowed_sizes(8) == list(range(8, 13))
