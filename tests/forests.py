"""Random forests for property tests, and answers found without the solver's reasoning."""

from itertools import combinations

from hypothesis import strategies as st

from dreaming_cli.problem import Problem


@st.composite
def problems(draw, most):
    n = draw(st.integers(1, most))
    days = st.integers(1, draw(st.sampled_from([2, 9, 10_000])))
    label = draw(st.permutations(range(n)))
    trails = [
        (label[draw(st.integers(0, child - 1))], label[child], draw(days))
        for child in range(1, n)
        if draw(st.integers(0, 3))
    ]
    return Problem.from_trails(n, draw(days), draw(st.permutations(trails)))


def all_distances(n, trails):
    """Find all distances by Floyd-Warshall. They are infinite between trees."""
    days = [[0 if a == b else float("inf") for b in range(n)] for a in range(n)]
    for a, b, t in trails:
        days[a][b] = days[b][a] = t
    for via in range(n):
        for row in days:
            row[:] = [min(old, row[via] + rest) for old, rest in zip(row, days[via], strict=True)]
    return days


def exhaustive_answer(problem):
    """Return the answer by trying every way to add the new trails."""
    old = list(problem.trails())
    days = all_distances(problem.n, old)
    apart = [(a, b) for a, b in combinations(range(problem.n), 2) if days[a][b] == float("inf")]
    return min(
        max(map(max, all_distances(problem.n, old + [(a, b, problem.new_days) for a, b in new])))
        for new in combinations(apart, problem.n - problem.m - 1)
    )
