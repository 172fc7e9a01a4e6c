"""The text shrinker on common input shapes, each with its own validator and failure."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grader.stress.shrinking.steps import make_text_shrinker
from tests.support import slow


def lines_of(*rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows).encode()


def numbers(text):
    return [list(map(int, line.split())) for line in text.splitlines()]


def holds(condition, text):
    try:
        return bool(condition(text))
    except (ValueError, IndexError, TypeError, AssertionError):
        return False


def shrunk(text, is_legal, fails):
    """Return the simplest failing input, and how many inputs the validator saw."""
    seen = {}

    def is_valid(candidate):
        return seen.setdefault(candidate, holds(is_legal, candidate))

    assert is_legal(text) and fails(text)
    steps, index = make_text_shrinker(is_valid).steps, 0
    while index < len(steps):
        before, candidates = text, steps[index](text)
        while (candidate := next(candidates, None)) is not None:
            if is_valid(candidate) and fails(candidate):
                text, candidates = candidate, steps[index](candidate)
        index = index + 1 if text is before else 0
    return text, len(seen)


def is_connected(n, edges):
    leader = list(range(n + 1))

    def find(vertex):
        while leader[vertex] != vertex:
            leader[vertex] = vertex = leader[leader[vertex]]
        return vertex

    for a, b, *_ in edges:
        assert 1 <= a <= n and 1 <= b <= n and a != b
        leader[find(a)] = find(b)
    return len({find(vertex) for vertex in range(1, n + 1)}) == 1


def most_neighbours(edges):
    ends = [end for a, b, *_ in edges for end in (a, b)]
    return max(map(ends.count, set(ends[:200])), default=0)


def random_tree(rng, n):
    labels = rng.sample(range(1, n + 1), n)
    return [(labels[rng.randrange(max(0, v - 4), v)], labels[v]) for v in range(1, n)]


def array(rng):
    def is_legal(text):
        [n, k], values = numbers(text)
        return 1 <= k <= n == len(values) and min(values) >= 1

    def fails(text):
        return len(set(numbers(text)[1])) >= 3

    values = [rng.randint(1, 10**9) for _ in range(3000)]
    return lines_of([3000, 1700], values), is_legal, fails, 10


def two_arrays_of_one_length(rng):
    def is_legal(text):
        [n, m], first, second = numbers(text)
        return (n, m) == (len(first), len(second)) and n and m

    def fails(text):
        return 777 in numbers(text)[1] and 888 in numbers(text)[2]

    first, second = ([rng.randint(1, 99) for _ in range(500)] for _ in range(2))
    first[123], second[400] = 777, 888
    return lines_of([500, 500], first, second), is_legal, fails, 12


def ranges(rng):
    def is_legal(text):
        [n, q], values, *queries = numbers(text)
        return (
            n == len(values) and q == len(queries) > 0 and all(1 <= a <= b <= n for a, b in queries)
        )

    def fails(text):
        _, values, *queries = numbers(text)
        return any(sum(values[a - 1 : b]) >= 2**31 for a, b in queries[:50])

    queries = [sorted(rng.choices(range(1, 1001), k=2)) for _ in range(1000)]
    values = [rng.randint(1, 10**9) for _ in range(1000)]
    return lines_of([1000, 1000], values, *queries), is_legal, fails, 90


def updates_and_questions(rng):
    def is_legal(text):
        [n], values, [q], *queries = numbers(text)
        assert n == len(values) and q == len(queries)
        return all(len(row) == {1: 3, 2: 2}.get(row[0]) and 1 <= row[1] <= n for row in queries)

    def fails(text):
        queries = numbers(text)[3:]
        return any(
            a[0] == 1 and b == [2, a[1]] for index, a in enumerate(queries) for b in queries[index:]
        )

    rows = [[rng.randint(1, 2), rng.randint(1, 50), rng.randint(1, 10**6)] for _ in range(200)]
    queries = [row[: 4 - row[0]] for row in rows]
    return lines_of([50], range(100, 150), [200], *queries), is_legal, fails, 28


def permutation(rng):
    def is_legal(text):
        [n], values = numbers(text)
        return sorted(values) == list(range(1, n + 1))

    def fails(text):
        values = numbers(text)[1]
        return any(b < c < a for a, b, c in zip(values, values[1:], values[2:], strict=False))

    return lines_of([2000], rng.sample(range(1, 2001), 2000)), is_legal, fails, 12


def tree(rng):
    def is_legal(text):
        [n], colours, *edges = numbers(text)
        return n == len(colours) == len(edges) + 1 and is_connected(n, edges)

    colours = [rng.randint(1, 10**6) for _ in range(2000)]
    text = lines_of([2000], colours, *random_tree(rng, 2000))
    return text, is_legal, lambda text: most_neighbours(numbers(text)[2:]) >= 3, 22


def parents(rng):
    def is_legal(text):
        [n], above = numbers(text)
        return n == len(above) + 1 and all(0 <= p <= v for v, p in enumerate(above))

    def fails(text):
        depths = [0]
        for parent in numbers(text)[1]:
            depths.append(depths[parent] + 1)
        return max(depths) >= 3

    return lines_of([1500], [rng.randint(0, v) for v in range(1499)]), is_legal, fails, 8


def weighted_graph(rng):
    def is_legal(text):
        [n, m], *edges = numbers(text)
        assert all(len(edge) == 3 and edge[2] >= 1 for edge in edges)
        return m == len(edges) == len({frozenset(e[:2]) for e in edges}) and is_connected(n, edges)

    pairs = [*random_tree(rng, 400), *(rng.sample(range(1, 401), 2) for _ in range(500))]
    edges = [(*pair, rng.randint(1, 100)) for pair in {frozenset(p): p for p in pairs}.values()]
    return (
        lines_of([400, len(edges)], *edges),
        is_legal,
        lambda t: t.count(b"\n") > int(t.split()[0]),
        22,
    )


def string(rng):
    def is_legal(text):
        n, word = text.split()
        return int(n) == len(word)

    word = "".join(rng.choices("abc", k=5000))
    return lines_of([5000], [word]), is_legal, lambda text: b"abcab" in text, 8


def string_with_no_count(rng):
    word = "".join(rng.choices("01", k=5000))
    return lines_of([word]), lambda text: len(text.split()) == 1, lambda text: b"0110" in text, 5


def grid(rng):
    def is_legal(text):
        n, m, *rows = text.split()
        return len(rows) == int(n) and {len(r) for r in rows} == {int(m)} and text.count(b"S") == 1

    cells = [rng.choices(".#", k=60) for _ in range(60)]
    cells[41][17:19] = "S#"
    text = lines_of([60, 60], *(["".join(row)] for row in cells))
    return text, is_legal, lambda text: b"S#" in text, 7


def matrix(rng):
    def is_legal(text):
        [n], *rows = numbers(text)
        return len(rows) == n and all(
            len(row) == n and not row[index] for index, row in enumerate(rows)
        )

    rows = [[rng.randint(1, 999) * (a != b) for a in range(50)] for b in range(50)]
    return lines_of([50], *rows), is_legal, lambda text: len(set(text.split()[1:])) > 2, 20


def several_tests(rng):
    def is_legal(text):
        [count], *rows = numbers(text)
        pairs = list(zip(rows[::2], rows[1::2], strict=True))
        return count == len(pairs) > 0 and all(head == [len(row)] and row for head, row in pairs)

    def fails(text):
        return any(777 in row and len(row) > 1 for row in numbers(text)[2::2])

    arrays = [[rng.randint(1, 99) for _ in range(rng.randint(2, 30))] for _ in range(300)]
    arrays[211][1] = 777
    text = lines_of([300], *(line for row in arrays for line in ([len(row)], row)))
    return text, is_legal, fails, 10


def several_trees(rng):
    def trees(text):
        [count], *rows = numbers(text)
        for _ in range(count):
            [n] = rows[0]
            assert len(rows) >= n > 0
            yield n, rows[1:n]
            rows = rows[n:]
        assert not rows

    sizes = [rng.randint(5, 40) for _ in range(30)]
    text = lines_of([30], *(row for n in sizes for row in ([n], *random_tree(rng, n))))

    def is_legal(text):
        return all(is_connected(*tree_and_edges) for tree_and_edges in list(trees(text)))

    return text, is_legal, lambda t: any(most_neighbours(e) >= 3 for _, e in trees(t)), 16


def rows_with_their_own_counts(rng):
    def is_legal(text):
        [n], *rows = numbers(text)
        return n == len(rows) and all(row[0] == len(row) - 1 > 0 for row in rows)

    rows = [[rng.randint(100, 500) for _ in range(rng.randint(3, 20))] for _ in range(200)]
    rows[77][2] = 777
    text = lines_of([200], *([len(row), *row] for row in rows))
    return text, is_legal, lambda text: b" 777" in text, 8


def lists_of_vertices(rng):
    def is_legal(text):
        [n, m], *rows = numbers(text)
        assert all(row[0] == len(set(row[1:])) == len(row) - 1 > 1 for row in rows)
        return m == len(rows) > 0 and all(1 <= vertex <= n for row in rows for vertex in row[1:])

    rows = [rng.sample(range(1, 3001), size) for size in (3000, 7, 500, 2)]
    text = lines_of([3000, 4], *([len(row), *row] for row in rows))
    return text, is_legal, lambda text: any(row[0] > 3 for row in numbers(text)[1:]), 14


def a_long_corridor(rng):
    def is_legal(text):
        n, *cells = text.split()
        return len(cells) == int(n) and cells.count(b"S") == cells.count(b"G") == 1

    cells = ["."] * 5000
    cells[rng.randrange(2500)], cells[rng.randrange(2500, 5000)] = "S", "G"
    return lines_of([5000], *cells), is_legal, lambda text: b"." in text, 8


QUICK_SHAPES = [
    *(array, ranges, permutation, tree, parents, string, string_with_no_count, grid, matrix),
    *(lists_of_vertices, a_long_corridor),
]
SHAPES = [
    *QUICK_SHAPES,
    *(two_arrays_of_one_length, updates_and_questions, weighted_graph),
    *(several_tests, several_trees, rows_with_their_own_counts),
]


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=slow) for seed in (1, 2))])
@pytest.mark.parametrize(
    "shape", [pytest.param(shape, marks=[] if shape in QUICK_SHAPES else slow) for shape in SHAPES]
)
def test_a_common_shape_becomes_tiny_after_few_validator_calls(shape, seed):
    text, is_legal, fails, most_bytes = shape(random.Random(seed))
    small, validator_calls = shrunk(text, is_legal, fails)
    assert len(small) <= most_bytes, small
    assert validator_calls < 600


WORDS = st.sampled_from(
    [
        *["0", "1", "2", "3", "4", "-1", "10", "007", "2.50", "ab", "#.#", "+", "1_0"],
        "9" * 30,
        "\xff",
    ]
)


COUNTED = st.lists(st.integers(0, 4), max_size=4).map(lambda words: [len(words), *words])


@pytest.mark.parametrize("examples", [5, pytest.param(150, marks=slow)])
def test_any_text_gives_only_simpler_texts(examples):
    @settings(max_examples=examples)
    @given(st.lists(st.lists(WORDS, max_size=5) | COUNTED, max_size=7))
    def check(rows):
        text = lines_of(*rows)
        for step in make_text_shrinker(lambda _: True).steps:
            for candidate in step(text):
                assert (len(candidate), candidate) < (len(text), text)

    check()
