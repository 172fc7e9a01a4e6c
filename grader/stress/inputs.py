"""Where the inputs that `stress` tries come from: a generator, a file or the task itself."""

import contextlib
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from itertools import count

from grader.errors import GraderError
from grader.files.entries import read_bounded
from grader.judge.generation import open_generator, run_generator
from grader.judge.session import Session
from grader.prefetch import made_ahead
from grader.stress.failure import Input
from grader.stress.requirements import NO_CASE, case_in
from grader.stress.validation import Validation
from grader.task.task import Task
from grader.tasktypes.helpers import Helper

SEEDS_BEFORE_A_REPEAT_COUNTS = 20


class RejectedInputError(GraderError):
    """A validator rejects an input that the user gave or generated."""


def subtasks_to_try(task: Task, chosen: int | None) -> list[int]:
    """List the subtasks that a new input may be in. The last of a task usually allows the most."""
    if chosen is not None:
        return [chosen]
    used = {number for case in task.cases for number in case.subtasks}
    numbers = [each.id for each in task.subtasks if each.id in used or not task.cases]
    return numbers[::-1] or [0]


def random_inputs(
    task: Task, seed: int, subtask: int
) -> contextlib.AbstractContextManager[Iterator[Input]]:
    """Open the endless inputs of the task's own generator, which a spare core makes and answers."""
    assert task.toolkit.generator and task.toolkit.reference
    answer = task.toolkit.reference.answer
    texts = enumerate(task.toolkit.generator.random_inputs(seed, subtask), 1)
    return made_ahead(
        Input(bytes(text), f"input {number:,}", NO_CASE, subtask, answer(text))
        for number, text in texts
    )


def checked_input(
    session: Session, validation: Validation, text: bytes, origin: str, subtasks: Sequence[int]
) -> Input:
    """Put a user's input in the first of `subtasks` that allows it, or raise `GraderError`."""
    task, complaints = session.task, []
    valid = task.toolkit.check(text, origin, subtasks)
    if subtasks[0] not in valid.subtasks:
        raise GraderError(f"{origin}: does not meet the condition of subtask {subtasks[0]}")
    text = valid.text
    for subtask in subtasks:
        complaints.append(validation.complaint(text, validation.calls_in(subtask), origin))
        if not complaints[-1]:
            return Input(text, origin, replace(case_in(task, subtask), output_only=False), subtask)
    raise RejectedInputError(
        complaints[0], "make the input keep to the task's exact format and bounds"
    )


def generated_inputs(
    session: Session,
    validation: Validation,
    generator: Helper,
    first_seed: int,
    subtasks: Sequence[int],
) -> Generator[Input, None, None]:
    """Run a user's generator with one seed after another."""
    seen = set()
    with open_generator(generator, session.task, session.workspace) as process:
        for seed in count(first_seed):
            run_generator(process, generator, [str(seed)], f"seed {seed}")
            with process.sandbox.open_stdout() as output:
                text = read_bounded(output, f"the output of {generator.title}")
            if not text:
                raise GraderError(
                    f"{generator.title} printed nothing for seed {seed}", "it must print the input"
                )
            seen.add(hash(text))
            if len(seen) == 1 and seed - first_seed == SEEDS_BEFORE_A_REPEAT_COUNTS:
                session.listener.warn(
                    f"{generator.title} prints the same input for every seed; seed its random"
                    " numbers with its first argument"
                )
            origin = f"the input of {generator.title} for seed {seed}"
            yield checked_input(session, validation, text, origin, subtasks)
