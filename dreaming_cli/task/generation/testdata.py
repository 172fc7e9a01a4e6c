"""The files of testdata/."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from pathlib import Path

from dreaming_cli.forest import Forest
from dreaming_cli.problem import Problem
from dreaming_cli.solver import answer_text
from dreaming_cli.task.bounds import (
    CONTEST_BILLABONGS,
    SUBTASK_2_BILLABONGS,
    SUBTASK_5_BILLABONGS,
    subtasks_of,
)
from dreaming_cli.task.generation.aimed import aimed_recipes
from dreaming_cli.task.generation.edges import SAMPLE, arm_cases, edge_cases
from dreaming_cli.task.generation.extremes import DESIGNS, FULL_SIZE_DESIGNS
from dreaming_cli.task.generation.rng import Rng
from grader.common.progress import Progress
from grader.common.scratch import scratch_folder
from grader.system.prefetch import prefetch

FULL_SIZE_WEIGHT = 30

Recipe = Callable[[], Problem]


def recipes() -> dict[str, Recipe]:
    """Return a way to make each case. Its name is its seed, so adding one changes no other."""
    ready = [("sample", SAMPLE), *edge_cases(), *arm_cases()]
    found: dict[str, Recipe] = {name: partial(copy, problem) for name, problem in ready}
    found.update(aimed_recipes())
    for n in (SUBTASK_2_BILLABONGS, SUBTASK_5_BILLABONGS, CONTEST_BILLABONGS):
        for kind, design in (FULL_SIZE_DESIGNS if n == CONTEST_BILLABONGS else DESIGNS).items():
            name = f"size-{n}-{kind}"
            recipe = partial(_designed, design, name, n)
            if n != SUBTASK_2_BILLABONGS or 2 in subtasks_of(recipe()):
                found[name] = recipe
    return found


def _designed(design: Callable[[Rng, int], Problem], seed: str, n: int) -> Problem:
    return design(Rng(seed), n)


def generate_files(progress: Progress) -> dict[str, bytes]:
    pending, files = list(recipes().items()), {}
    weights = [FULL_SIZE_WEIGHT if f"-{CONTEST_BILLABONGS}-" in name else 1 for name, _ in pending]
    with scratch_folder() as shared:

        def work_ahead(share: Sequence[tuple[str, Recipe]]) -> None:
            for name, recipe in share:
                draft = Path(shared, f"{name}.draft")
                draft.write_bytes(_input_and_answer(recipe))
                draft.rename(Path(shared, name))

        with prefetch(pending, work_ahead):
            for done, (name, recipe) in enumerate(pending):
                progress("Generating the tests", sum(weights[:done]), sum(weights))
                ready = Path(shared, name)
                both = ready.read_bytes() if ready.exists() else _input_and_answer(recipe)
                files[f"{name}.in"], files[f"{name}.out"] = both.split(b"=")
    return files


def _input_and_answer(recipe: Recipe) -> bytes:
    problem = recipe()
    return problem.encode() + b"=" + answer_text(Forest(problem))
