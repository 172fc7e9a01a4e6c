"""A session for `stress` that starts no process: its solution and validators are functions.

An input is N, and then N positive numbers. The answer is the largest of them.
"""

import contextlib
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

from grader.common.progress import ProgressListener
from grader.languages.executable import Program
from grader.sandbox.bubblewrap import Isolation
from grader.sandbox.workspace import Workspace
from grader.stress.counterexample import Counterexample, StressOptions, stress
from grader.stress.reduction import StopReason
from grader.stress.validator_runner import ValidatorRunner
from grader.submissions.solutions import CommandSolution, Submission
from grader.system.measurement import Measurement
from grader.task.cases import Case
from grader.task.programs import ProgramFiles, ValidatorCall
from grader.task.score_rules import Subtask
from grader.task.task import MIB, Limits, Task
from grader.task.toolkit import ReferenceSolver, Toolkit
from grader.tasktypes.task_type import Batch
from grader.verdicts.verdict import CaseResult, Verdict
from tests.support import write

PROGRAM = Program(("solution",), ())
VALIDATOR = ProgramFiles(Path(__file__))


def text_of(numbers):
    return f"{len(numbers)}\n{' '.join(map(str, numbers))}\n".encode()


def numbers_of(text):
    return list(map(int, text.split()[1:]))


def solve(text):
    return b"%d\n" % max(numbers_of(text))


def misses_the_last(numbers):
    return Verdict.WA if numbers[:-1] and max(numbers[:-1]) < numbers[-1] else Verdict.AC


def at_least(min_count, **fields):
    """Return a call of the made-up validator, which then requires N >= `min_count`."""
    return ValidatorCall(VALIDATOR, (str(min_count),), **fields)


class MadeUpValidators(ValidatorRunner):
    """Validates in this process. With no arguments, a validator accepts any text."""

    def _build_validator(self, code):
        self._helpers[code] = SimpleNamespace(title="the validator")

    def _get_or_open_process(self, call):
        self._build_validator(call.code)
        return SimpleNamespace(seconds=1)

    def _run_validator(self, call, text, seconds, header):
        is_legal = not call.arguments
        with contextlib.suppress(ValueError, IndexError):
            numbers = numbers_of(text)
            is_long_enough = len(numbers) >= int(call.arguments[0])
            is_legal = text == text_of(numbers) and min(numbers) >= 1 and is_long_enough
        return Measurement(exit_code=0 if is_legal else 1, stderr_tail=b"not allowed")


def make_case(folder, name, numbers, subtasks=(1,), **fields):
    text = text_of(numbers)
    files = write(folder / f"{name}.in", text), write(folder / f"{name}.out", solve(text))
    return Case(name, str(files[0]), *files, subtasks, **fields)


def make_task(cases=(), min_counts=(1,), **tools):
    """Return a task with a subtask for each of `min_counts`, which is its smallest legal N."""
    toolkit = Toolkit(
        input_validators=lambda _, subtask: [at_least(min_counts[subtask - 1])],
        reference=ReferenceSolver(solve, bytes),
    )
    subtasks = tuple(Subtask(number, 10) for number in range(1, len(min_counts) + 1))
    limits, toolkit = Limits(1, 64 * MIB), replace(toolkit, **tools)
    return Task("largest", limits, Batch(), subtasks, tuple(cases), toolkit=toolkit)


class MadeUpSession:
    """Judges with `solution`, which maps an input's numbers to a verdict or to a `Measurement`.

    A `Measurement` stands for a timeout. `runs` holds the numbers of every input that was judged.
    """

    def __init__(self, folder, task, solution=misses_the_last, jobs=1):
        self.task, self.jobs, self.runs = task, jobs, []
        self.workspace, self.listener = Workspace(Isolation(), folder), ProgressListener()
        self._solution = solution

    def build_in_background(self, solution):
        return contextlib.nullcontext()

    def build_solution(self, solution):
        return Submission(PROGRAM)

    def with_task(self, task):
        return self

    def open_judge(self, submission):
        return contextlib.nullcontext(self._judge)

    def _judge(self, case):
        self.runs.append(numbers := numbers_of(case.input.read_bytes()))
        ending = self._solution(numbers)
        if isinstance(ending, Measurement):
            return CaseResult(case, Verdict.TLE, "too slow", ending)
        return CaseResult(case, ending, ending.value, Measurement())


def run_stress(session, **options):
    defaults = {"subtask": None, "seed": 1, "seconds": 600, "shrink_seconds": 600, "start": None}
    return stress(session, CommandSolution("solution"), StressOptions(**defaults | options))


def make_counterexample(text, verdict=Verdict.WA, **fields):
    case = Case("this input", "", Path("in"), Path("out"), ())
    result = CaseResult(case, verdict, verdict.value, Measurement(), output=b"1\n")
    example = Counterexample(
        text, b"2\n", [text], [b"2\n"], [result], result, text, "seed 1", StopReason.MINIMAL, True
    )
    return replace(example, **fields)
