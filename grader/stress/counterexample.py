"""The whole of `stress`: from a solution to the simplest input that it was found to fail on."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from grader.errors import GraderError
from grader.files.listing import read_named_file
from grader.judge.session import Session
from grader.languages.program import Program
from grader.scoring.warnings import cms_notes_on_runs, instability
from grader.stress.stress_test import StopReason, StressTest
from grader.submissions.solutions import Solution
from grader.task.task import Task
from grader.verdicts.verdict import CaseResult


@dataclass(frozen=True)
class StressOptions:
    """How to search. With a `start`, that input is shrunk and no other is tried."""

    subtask: int
    seed: int
    seconds: float
    shrink_seconds: float
    start: Path | None


@dataclass(frozen=True)
class Counterexample:
    """An input that was `first_size` large when it was found. Its failure `needs` some traits.

    `failures` are the result on it and, if it was shrunk, on the input before that.
    """

    text: bytes
    failures: list[CaseResult]
    first_size: int
    stop_reason: StopReason
    needs: list[str]

    @property
    def result(self) -> CaseResult:
        return self.failures[0]


@dataclass(frozen=True)
class StressResult:
    """What was `found`, if anything, after so many inputs were `tried` in so many `seconds`."""

    program: Program
    tried: int
    seconds: float
    found: Counterexample | None
    notes: list[str]


def inputs_to_try(task: Task, options: StressOptions) -> Iterable[bytes]:
    """Return random inputs, or else the one to start from, which is a file or a named input."""
    assert task.generator and task.validator
    path = options.start
    if not path:
        return task.generator.random_inputs(options.seed, options.subtask)
    named = None if path.exists() else task.generator.named(str(path))
    valid = task.validator.check(named or read_named_file(path), str(path))
    if options.subtask not in valid.subtasks:
        raise GraderError(f"{path}: does not meet the condition of subtask {options.subtask}")
    return [valid.text]


def stress(
    session: Session, solution: Solution, inputs: Iterable[bytes], options: StressOptions
) -> StressResult:
    """Search for a failing input and shrink it. Raise `CompileError` if there is no program."""
    submission = session.build(solution)
    program, found, notes = submission.program, None, []
    assert program  # only a folder of outputs has none
    with session.listener.progress() as progress, session.open_judge(submission) as judge:
        test = StressTest(session, judge, options.subtask, progress)
        first = test.search(inputs, options.seconds)
        tried, seconds = test.runs, test.elapsed()
        if first:
            shrunk, stop_reason = test.shrink(first, options.shrink_seconds)
            needs = test.needs(shrunk)
            if change := test.repeat(shrunk):
                notes.append(instability("this input", change))
            failures = [test.kept_as("this input", shrunk)]
            if first is not shrunk:
                failures.append(test.kept_as("the input before shrinking", first))
            found = Counterexample(shrunk.text, failures, test.size(first), stop_reason, needs)
    cms_notes = cms_notes_on_runs(test.results, program, session.task)
    return StressResult(program, tried, seconds, found, [*program.notes, *cms_notes, *notes])
