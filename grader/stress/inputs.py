"""Where the inputs that `stress` tries come from: a generator, a file or the task itself."""

import contextlib
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import count

from grader.common.errors import GraderError
from grader.files.entries import read_bounded
from grader.judge.case_generation import open_generator, run_generator
from grader.stress.failure import Input
from grader.stress.input_tester import StressTest
from grader.stress.requirements import NO_CASE, case_in
from grader.stress.search import Share
from grader.system.prefetch import made_ahead
from grader.task.task import Task
from grader.tasktypes.helpers import Helper, HelperProcess


class RejectedInputError(GraderError):
    """A validator rejects an input that the user gave or generated."""


def subtasks_to_try(task: Task, chosen: int | None) -> list[int]:
    """List the subtasks that a new input may be in. The last of a task usually allows the most."""
    if chosen is not None:
        return [chosen]
    used = {number for case in task.cases for number in case.subtasks}
    numbers = [each.id for each in task.subtasks if each.id in used or not task.cases]
    return numbers[::-1] or [0]


@contextlib.contextmanager
def random_inputs(task: Task, seed: int, subtask: int) -> Iterator[Share]:
    """Open the endless inputs of the task's own generator, which a spare core makes and answers."""
    assert task.toolkit.generator and task.toolkit.reference
    answer, lock = task.toolkit.reference.answer, threading.Lock()
    texts = enumerate(task.toolkit.generator.random_inputs(seed, subtask), 1)
    inputs = (
        (number, Input(bytes(text), f"input {number:,}", NO_CASE, subtask, answer(text)))
        for number, text in texts
    )
    with made_ahead(inputs) as made:

        def share(_: StressTest) -> Generator[tuple[int, Callable[[], Input]], None, None]:
            while True:
                with lock:
                    number, given = next(made)
                yield number, partial(replace, given)

        yield share


def checked_input(test: StressTest, text: bytes, origin: str, subtasks: Sequence[int]) -> Input:
    """Put a user's input in the first of `subtasks` that allows it, or raise `GraderError`."""
    task, validation, complaints = test.session.task, test.validation, []
    valid = task.toolkit.check(text, origin, subtasks)
    if subtasks[0] not in valid.subtasks:
        raise GraderError(f"{origin}: does not meet the condition of subtask {subtasks[0]}")
    own_header, text = test.statement_format.from_user(valid.text, origin)
    for subtask in subtasks:
        like = replace(case_in(task, subtask), output_only=False)
        header = own_header or test.statement_format.header_of(like)
        complaints.append(validation.complaint(text, validation.calls_in(subtask), origin, header))
        if not complaints[-1]:
            return Input(text, origin, like, subtask, header=header)
    raise RejectedInputError(
        complaints[0], "make the input keep to the task's exact format and bounds"
    )


def generated_inputs(generator: Helper, first_seed: int, subtasks: Sequence[int]) -> Share:
    """Run a user's generator with one seed after another, in a sandbox for each job."""
    seeds = count(first_seed)

    def make(test: StressTest, process: HelperProcess, seed: int) -> Input:
        run_generator(process, generator, [str(seed)], f"seed {seed}")
        with process.sandbox.open_stdout() as output:
            text = read_bounded(output, f"the output of {generator.title}")
        if not text:
            raise GraderError(
                f"{generator.title} printed nothing for seed {seed}", "it must print the input"
            )
        origin = f"the input of {generator.title} for seed {seed}"
        return checked_input(test, text, origin, subtasks)

    def share(test: StressTest) -> Generator[tuple[int, Callable[[], Input]], None, None]:
        with open_generator(generator, test.session.task, test.session.workspace) as process:
            for seed in seeds:
                yield seed, partial(make, test, process, seed)

    return share
