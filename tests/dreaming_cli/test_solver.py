import json

import pytest
from hypothesis import given, settings

import dreaming_cli
from dreaming_cli import InputError, travel_time
from dreaming_cli.forest import Forest
from dreaming_cli.new_trails import plan_new_trails
from dreaming_cli.reader import read_forest
from dreaming_cli.solver import solve
from tests.forests import all_distances, exhaustive_answer, problems
from tests.support import TESTDATA, slow


def test_public_names():
    assert dreaming_cli.__all__ == ["InputError", "__version__", "travelTime", "travel_time"]
    assert dreaming_cli.travelTime is travel_time


def test_sample_leaves_its_arguments_unchanged():
    columns = [[0, 8, 2, 5, 5, 1, 1, 10], [8, 2, 7, 11, 1, 3, 9, 6], [4, 2, 4, 3, 7, 1, 5, 3]]
    a, b, t = (column.copy() for column in columns)
    assert travel_time(N=12, M=8, L=2, A=a, B=b, T=t) == 18
    assert [a, b, t] == columns


@pytest.mark.parametrize("examples", [25, pytest.param(250, marks=slow)])
def test_matches_an_exhaustive_search(examples):
    @settings(max_examples=examples)
    @given(problems(most=6))
    def check(problem):
        answer = travel_time(
            problem.n, problem.m, problem.new_days, problem.a, problem.b, problem.t
        )
        assert answer == exhaustive_answer(problem)

    check()


@pytest.mark.parametrize("examples", [30, pytest.param(300, marks=slow)])
def test_the_plan_makes_a_tree_whose_diameter_is_the_answer(examples):
    @settings(max_examples=examples)
    @given(problems(most=16))
    def check(problem):
        forest = Forest(problem)
        plan = json.loads(plan_new_trails(forest).to_json())
        new = [(a, b, problem.new_days) for a, b in plan["new_trails"]]
        days = all_distances(problem.n, [*problem.trails(), *new])
        start, end = plan["longest_trip"]
        assert len(new) == problem.n - problem.m - 1
        assert max(map(max, days)) == days[start][end] == plan["answer"] == solve(forest)
        assert plan["bounds"][plan["decided_by"]] == plan["answer"]

        old = all_distances(problem.n, problem.trails())
        reach = [max(length for length in row if length != float("inf")) for row in old]
        for tree in plan["trees"]:
            members = [v for v in range(problem.n) if old[tree["centre"]][v] != float("inf")]
            assert (tree["radius"], tree["centre"]) == min((reach[v], v) for v in members)
            assert tree["diameter"] == max(reach[v] for v in members)

    check()


def test_a_long_path_with_the_largest_days_is_exact():
    n = 200_001
    assert travel_time(n + 1, n - 1, 1, range(n - 1), range(1, n), [10**9] * (n - 1)) == 2 * 10**14


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((3, 3, 1, [0, 1, 2], [1, 2, 0], [1, 1, 1]), "at index 2: trail 2-0 closes a cycle"),
        ((3, 2, 1, [0, 1], [1, 0], [1, 1]), "repeated trail"),
        ((3, 1, 1, [1], [1], [1]), "to itself"),
        ((3, 1, 1, [-1], [1], [1]), "out of range"),
        ((3, 1, 1, [0], [1], [0]), "T is 0"),
        ((3, 2, 1, [0], [1], [1]), "M is 2"),
        ((0, 0, 1, [], [], []), "N is 0"),
        ((2, 0, 0, [], [], []), "L is 0"),
    ],
)
def test_a_non_forest_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        travel_time(*arguments)


def test_a_fraction_is_refused():
    with pytest.raises(TypeError):
        travel_time(2, 1, 1, [0], [1], [1.5])


def test_every_small_case_of_testdata_gets_its_answer():
    for path in TESTDATA.glob("*.in"):
        if not path.name.startswith(("size-3000", "size-100000")):
            forest = read_forest(path.read_bytes())
            expected = int(path.with_suffix(".out").read_text())
            assert solve(forest) == plan_new_trails(forest).answer == expected, path.name
