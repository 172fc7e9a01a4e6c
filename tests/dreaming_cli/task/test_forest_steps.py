"""Generating, shrinking and describing the forests that `stress` tries."""

from itertools import islice

import pytest
from hypothesis import given, settings

from dreaming_cli.problem import Problem
from dreaming_cli.task import forest_steps
from dreaming_cli.task.bounds import parse_strict_contest_input, subtasks_of
from dreaming_cli.task.generation.stream import generate_stress_inputs
from dreaming_cli.task.traits import find_notable_traits
from tests.forests import problems
from tests.support import slow

PATH = Problem.from_trails(4, 8, [(0, 1, 20), (1, 2, 30)])


@pytest.mark.parametrize("examples", [12, pytest.param(60, marks=slow)])
def test_every_step_gives_a_valid_and_strictly_simpler_input(examples):
    def complexity(problem):
        return problem.n, problem.new_days + sum(problem.t), list(problem.trails())

    @settings(max_examples=examples)
    @given(problems(most=9))
    def check(problem):
        for step in forest_steps.STEPS:
            for simpler in step(problem):
                assert complexity(
                    parse_strict_contest_input(simpler.to_input_bytes()).problem
                ) < complexity(problem)

    check()


@pytest.mark.parametrize(
    ("candidates", "expected"),
    [
        (forest_steps.drop_trees(PATH, False), ["1 0 8", "3 2 8/0 1 20/1 2 30"]),
        (forest_steps.drop_leaves(PATH, False), ["2 0 8", "3 1 8/0 1 30", "3 1 8/0 1 20"]),
        (forest_steps.contract_edge_groups(PATH, False), ["2 0 8", "3 1 8/0 1 30", "3 1 8/0 1 20"]),
        (forest_steps.merge_adjacent_edges(PATH), ["3 1 8/0 1 50"] * 2),
        (forest_steps.remove_single_edges(PATH), ["4 1 8/1 2 30", "4 1 8/0 1 20"]),
        (
            islice(forest_steps.scale_down_edge_lengths(PATH), 2),
            ["4 2 1/0 1 1/1 2 1", "4 2 1/0 1 2/1 2 3"],
        ),
        (
            forest_steps.lower_some_edge_lengths(Problem(1, 8, (), (), ()), False),
            ["1 0 1", "1 0 5", "1 0 7"],
        ),
        (islice(forest_steps.renumber_vertices(Problem(3, 1, [2], [0], [5])), 1), ["3 1 1/0 1 5"]),
        (
            forest_steps.keep_first_vertices(Problem(128, 1, (), (), ())),
            ["2 0 1", "16 0 1", "64 0 1"],
        ),
        (forest_steps.keep_first_vertices(Problem(100, 1, (), (), ())), []),
        (
            islice(
                forest_steps.merge_adjacent_edges(Problem(3, 8, [0, 1], [1, 2], [9000, 3000])), 1
            ),
            ["2 1 4/0 1 6000"],
        ),
    ],
)
def test_what_each_step_yields(candidates, expected):
    texts = [problem.to_input_bytes().decode().strip().replace("\n", "/") for problem in candidates]
    assert texts == expected


@pytest.mark.parametrize(
    ("make", "trait"),
    [
        (lambda m: Problem(m + 1, 1, range(m), range(1, m + 1), [1] * m), "a long path (51 trails"),
        (lambda m: Problem(m + 1, 1, [0] * m, range(1, m + 1), [1] * m), "many trails at one"),
        (lambda n: Problem(n, 1, (), (), ()), "many trees (51 here)"),
        (lambda days: Problem(2, 1, [0], [1], [days]), "slow trails (up to 51 days here)"),
    ],
)
def test_a_trait_is_notable_above_50_and_its_variant_lacks_it(make, trait):
    assert list(find_notable_traits(make(50))) == []
    [(description, variant)] = find_notable_traits(make(51))
    assert description.startswith(trait)
    assert (variant.n, list(find_notable_traits(variant))) == (make(51).n, [])


@pytest.mark.parametrize(
    ("subtask", "count", "largest"),
    [
        *((subtask, 20, 5) for subtask in (1, 3, 4)),
        (2, 100, 100),
        (5, 100, 3000),
        *(pytest.param(subtask, 100, 100_000, marks=slow) for subtask in (1, 3, 4, 6)),
    ],
)
def test_inputs_stay_in_the_subtask_and_go_from_tiny_to_full_size(subtask, count, largest):
    inputs = list(islice(generate_stress_inputs(1, subtask), count))
    assert all(
        subtask in subtasks_of(parse_strict_contest_input(problem.to_input_bytes()).problem)
        for problem in inputs
    )
    assert inputs[0].n <= 5
    assert max(problem.n for problem in inputs) == largest


def test_the_inputs_depend_only_on_the_seed():
    def first_inputs(seed):
        return [problem.to_input_bytes() for problem in islice(generate_stress_inputs(seed, 6), 10)]

    assert first_inputs(1) == first_inputs(1) != first_inputs(2)
