"""Where the inputs that `stress` tries come from: a generator, a file or the task itself."""

import contextlib
import os
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

from grader.errors import GraderError
from grader.files.entries import read_bounded
from grader.judge.generation import open_generator, run_generator
from grader.judge.session import Session
from grader.prefetch import made_ahead
from grader.stress.failure import Input
from grader.stress.requirements import CannotShrinkError, validator_calls
from grader.stress.validation import Validation
from grader.task.cases import Case
from grader.task.task import Task
from grader.tasktypes.helpers import Helper

NO_CASE = Case("", "", Path(os.devnull), Path(os.devnull), ())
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


def _case_in(task: Task, subtask: int) -> Case:
    return next((case for case in task.cases if subtask in case.subtasks), NO_CASE)


def has_validator(task: Task, subtask: int) -> bool:
    try:
        validator_calls(task, _case_in(task, subtask), subtask)
    except CannotShrinkError:
        return False
    return True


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
        like = _case_in(task, subtask)
        try:
            calls = validator_calls(task, like, subtask)
        except CannotShrinkError:
            calls = ()
        complaints.append(validation.complaint(text, calls, origin))
        if not complaints[-1]:
            return Input(text, origin, replace(like, output_only=False), subtask)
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
