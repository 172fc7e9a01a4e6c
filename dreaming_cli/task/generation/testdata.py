"""Generates Dreaming's built-in tests: the input and answer files in the folder testdata/."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from pathlib import Path

from dreaming_cli.forest import Forest
from dreaming_cli.problem import Problem
from dreaming_cli.solver import solve_to_answer_bytes
from dreaming_cli.task.bounds import (
    CONTEST_BILLABONGS,
    SUBTASK_2_BILLABONGS,
    SUBTASK_5_BILLABONGS,
    subtasks_of,
)
from dreaming_cli.task.generation.aimed import targeted_case_generators
from dreaming_cli.task.generation.edges import (
    SAMPLE,
    generate_branch_order_cases,
    generate_corner_cases,
)
from dreaming_cli.task.generation.extremes import DESIGNS, FULL_SIZE_DESIGNS
from dreaming_cli.task.generation.rng import PortableRandom
from grader.common.progress import Progress
from grader.common.scratch import scratch_folder
from grader.system.prefetch import precompute_in_forks

FULL_SIZE_WEIGHT = 30  # how many small cases a full-size one counts for in the progress bar

Recipe = Callable[[], Problem]


def case_generators_by_name() -> dict[str, Recipe]:
    """Map each case's name to a function that generates the case.

    The name is also the random seed, so adding a case changes no other case.
    """
    fixed_cases = [("sample", SAMPLE), *generate_corner_cases(), *generate_branch_order_cases()]
    by_name: dict[str, Recipe] = {name: partial(copy, problem) for name, problem in fixed_cases}
    by_name.update(targeted_case_generators())
    for n in (SUBTASK_2_BILLABONGS, SUBTASK_5_BILLABONGS, CONTEST_BILLABONGS):
        for kind, design in (FULL_SIZE_DESIGNS if n == CONTEST_BILLABONGS else DESIGNS).items():
            name = f"size-{n}-{kind}"
            recipe = partial(_run_generator_with_seed, design, name, n)
            if n != SUBTASK_2_BILLABONGS or 2 in subtasks_of(recipe()):
                by_name[name] = recipe
    return by_name


def _run_generator_with_seed(
    design: Callable[[PortableRandom, int], Problem], seed: str, n: int
) -> Problem:
    return design(PortableRandom(seed), n)


def generate_test_files(progress: Progress) -> dict[str, bytes]:
    """Generate all the built-in tests, and return a dict from file name to content.

    The work is shared among the spare CPU cores.
    """
    pending, files = list(case_generators_by_name().items()), {}
    weights = [FULL_SIZE_WEIGHT if f"-{CONTEST_BILLABONGS}-" in name else 1 for name, _ in pending]
    with scratch_folder() as shared:

        def work_ahead(share: Sequence[tuple[str, Recipe]]) -> None:
            for name, recipe in share:
                draft = Path(shared, f"{name}.draft")
                draft.write_bytes(_generate_input_and_answer(recipe))
                draft.rename(Path(shared, name))

        with precompute_in_forks(pending, work_ahead):
            for done, (name, recipe) in enumerate(pending):
                progress("Generating the tests", sum(weights[:done]), sum(weights))
                prefetched = Path(shared, name)
                joined = (
                    prefetched.read_bytes()
                    if prefetched.exists()
                    else _generate_input_and_answer(recipe)
                )
                files[f"{name}.in"], files[f"{name}.out"] = joined.split(b"=")
    return files


def _generate_input_and_answer(recipe: Recipe) -> bytes:
    """Generate one test, and return input + b"=" + answer, so that both fit in one file."""
    problem = recipe()
    return problem.to_input_bytes() + b"=" + solve_to_answer_bytes(Forest(problem))
