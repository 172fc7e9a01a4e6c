"""Produces the inputs that `stress` tries.

They come from a file, from the user's generator, or from the task's built-in generator.
"""

import contextlib
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import count

from grader.common.errors import GraderError
from grader.files.entries import read_bounded
from grader.judge.case_generation import open_generator, run_generator
from grader.stress.failure import StressInput, UnjudgedInputError
from grader.stress.input_tester import InputTester
from grader.stress.requirements import EMPTY_CASE, base_case_for
from grader.stress.search import InputSource, SkippedSeedError
from grader.system.prefetch import generate_in_fork
from grader.task.task import Task
from grader.tasktypes.helpers import HelperProcess, HelperProgram

# A generator that exits with this code has no input for its seed. It is EX_TEMPFAIL in sysexits.h.
SKIP_EXIT_CODE = 75


class RejectedInputError(UnjudgedInputError):
    """A validator rejects an input from the user's file or generator."""


def subtasks_to_try(task: Task, chosen: int | None) -> list[int]:
    """Return the ids of the subtasks to validate a generated input against: `chosen`, or all.

    The last subtask comes first, because it usually has the loosest constraints.
    """
    if chosen is not None:
        return [chosen]
    with_cases = {number for case in task.cases for number in case.subtasks}
    ids = [subtask.id for subtask in task.subtasks if subtask.id in with_cases or not task.cases]
    return ids[::-1] or [0]


@contextlib.contextmanager
def open_built_in_generator(task: Task, seed: int, subtask: int) -> Iterator[InputSource]:
    """Provide an endless stream of random inputs from the task's built-in generator.

    If a CPU core is free, a child process computes the inputs and their answers in advance.
    """
    assert task.toolkit.generator and task.toolkit.reference
    answer, lock = task.toolkit.reference.answer, threading.Lock()
    texts = enumerate(task.toolkit.generator.random_inputs(seed, subtask), 1)
    inputs = (
        (number, StressInput(bytes(text), f"input {number:,}", EMPTY_CASE, subtask, answer(text)))
        for number, text in texts
    )
    with generate_in_fork(inputs) as prefetched:

        def source(_: InputTester) -> Generator[tuple[int, Callable[[], StressInput]], None, None]:
            while True:
                with lock:
                    number, test = next(prefetched)
                yield number, partial(replace, test)

        yield source


def validate_and_assign_subtask(
    tester: InputTester, text: bytes, origin: str, subtasks: Sequence[int]
) -> StressInput:
    """Assign a user's input to the first of `subtasks` whose validators accept the input.

    Raise `GraderError` if the input is legal in none of them.
    """
    task, validators, rejections = tester.session.task, tester.validators, []
    valid = task.toolkit.validate_input(text, origin, subtasks)
    if subtasks[0] not in valid.subtasks:
        raise GraderError(
            f"{origin} breaks the extra constraints of subtask {subtasks[0]}",
            "change the input to fit that subtask, or choose another one with --subtask",
        )
    users_header, text = tester.statement_format.split_user_input(valid.text, origin)
    for subtask in subtasks:
        base_case = replace(base_case_for(task, subtask), output_only=False)
        header = users_header or tester.statement_format.get_input_header(base_case)
        calls = validators.calls_for_subtask(subtask)
        rejections.append(validators.rejection_message(text, calls, origin, header))
        if not rejections[-1]:
            return StressInput(text, origin, base_case, subtask, header=header)
    remedy = "make sure that the input follows the task's format and limits exactly"
    raise RejectedInputError(rejections[0], remedy, text)


def make_generator_input_source(
    generator: HelperProgram, first_seed: int, arguments: Sequence[str], subtasks: Sequence[int]
) -> InputSource:
    """Return a function that yields inputs by running the user's generator on seed after seed.

    Each parallel job has its own sandbox. The generator's argv is the seed and then `arguments`.
    The seed is also sent to stdin, for generators written for the FastOlympicCoding editor plugin.
    """
    seeds = count(first_seed)

    def generate(tester: InputTester, process: HelperProcess, seed: int) -> StressInput:
        words, stdin = [str(seed), *arguments], b"%d\n" % seed
        if run_generator(process, generator, words, f"seed {seed}", (0, SKIP_EXIT_CODE), stdin):
            raise SkippedSeedError(
                f"{generator.title} skipped",
                f"a seed is skipped if the generator exits with code {SKIP_EXIT_CODE}, as one from"
                " --write-gen does when an assert fails. Make its asserts fail less often",
            )
        with process.sandbox.open_stdout() as output:
            text = read_bounded(output, f"the output of {generator.title}")
        if not text:
            raise GraderError(
                f"{generator.title} printed nothing for seed {seed}",
                "make the generator print a test input to standard output",
            )
        origin = f"the input of {generator.title} for seed {seed}"
        return validate_and_assign_subtask(tester, text, origin, subtasks)

    def source(tester: InputTester) -> Generator[tuple[int, Callable[[], StressInput]], None, None]:
        with open_generator(generator, tester.session.task, tester.session.workspace) as process:
            for seed in seeds:
                yield seed, partial(generate, tester, process, seed)

    return source
