"""Generates the endless sequence of random inputs on which `dreaming stress` tests a solution."""

from collections.abc import Iterator
from itertools import count, cycle

from dreaming_cli.problem import Problem
from dreaming_cli.task.bounds import (
    CONTEST_BILLABONGS,
    SUBTASK_2_BILLABONGS,
    SUBTASK_5_BILLABONGS,
    subtasks_of,
)
from dreaming_cli.task.generation.extremes import FULL_SIZE_DESIGNS
from dreaming_cli.task.generation.random_forests import random_problem
from dreaming_cli.task.generation.rng import PortableRandom

ALL_FAMILIES = ("forest", "forest", "forest", "trees", "trees", "paths", "pairs", "single")
FAMILIES_BY_SUBTASK = {
    1: ("paths",),
    2: ("trees", "paths"),
    3: ("trees", "trees", "paths"),
    4: ("pairs",),
}
MAX_N_BY_SUBTASK = {2: SUBTASK_2_BILLABONGS, 5: SUBTASK_5_BILLABONGS}
TRIAL_SIZE = 12  # the N at which a design is tried, to see if it fits the subtask


def generate_stress_inputs(seed: int, subtask: int) -> Iterator[Problem]:
    """Yield random inputs for a subtask forever. The same seed gives the same sequence.

    The inputs come in rounds, and each round grows from tiny inputs to the largest allowed size.
    The first round is short, so that even a solution with a slow start-up, as in Java, soon gets a
    full-size input. Later rounds have more small inputs: running them takes about as long as
    generating the next full-size input.
    """
    rng = PortableRandom(f"stress-{seed}")
    families = FAMILIES_BY_SUBTASK.get(subtask, ALL_FAMILIES)
    largest = MAX_N_BY_SUBTASK.get(subtask, CONTEST_BILLABONGS)
    designs = cycle(
        design
        for design in FULL_SIZE_DESIGNS.values()
        if subtask in subtasks_of(design(rng, TRIAL_SIZE))
    )
    for round_number in count(1):
        scale = 1 if round_number == 1 else 5
        stages = [(1, 5, 20), (4, 8, 50 * scale), (9, 30, 12 * scale), (31, 100, 3 * scale)]
        for min_n, max_n, repeats in [*stages, (101, 3000, 2), (3001, 20_000, 1)]:
            for _ in range(repeats if max_n <= largest else 0):
                yield random_problem(
                    rng, rng.pick_item(families), rng.integer_between(min_n, max_n)
                )
        if round_number == 1:
            yield next(designs)(rng, largest)
        if round_number % 6:
            yield next(designs)(rng, largest)
        else:
            yield random_problem(rng, rng.pick_item(families), largest)
