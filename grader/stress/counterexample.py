"""The whole of `stress`: from a solution to the simplest input that it was found to fail on."""

import contextlib
from pathlib import Path

from grader.errors import GraderError
from grader.files.listing import read_named_file
from grader.formats.programs import users_program
from grader.judge.one_case import case_at, case_named, is_a_file
from grader.judge.reference import ReferenceFailedError
from grader.judge.selection import find_subtask, refuse_absent_cases
from grader.judge.session import Session
from grader.judge.task_programs import build_helper
from grader.languages.program import Program
from grader.scoring.warnings import cms_notes_on_runs, instability
from grader.stress.failure import Failure
from grader.stress.inputs import (
    RejectedInputError,
    checked_input,
    generated_inputs,
    random_inputs,
    subtasks_to_try,
)
from grader.stress.stress_test import StopReason, StressTest, open_stress_test
from grader.submissions.solutions import Solution, Submission
from grader.task.toolkit import CannotShrinkError
from grader.tasktypes.helpers import Helper
from grader.text import counted, without_bom
from grader.values import frozen
from grader.verdicts.verdict import CaseResult

# With no validator, so many more inputs are generated in the hope of a smaller failure.
PATIENCE = 100


@frozen
class StressOptions:
    """How to search for a failing input."""

    subtask: int | None
    seed: int
    seconds: float
    shrink_seconds: float
    start: Path | None  # the only input or case to try
    generator: Path | None = None  # whose inputs are tried before the task's cases
    reference: Path | None = None


@frozen
class Counterexample:
    """An input that a solution fails on."""

    text: bytes
    answer: bytes
    output: bytes  # the solution's
    failures: list[CaseResult]  # the result on this input, and on any that it was shrunk from
    first_text: bytes  # the input before shrinking
    origin: str  # where that came from
    stop_reason: StopReason
    obstacle: str  # why the input was not shrunk, or ""
    needs: list[str]  # the traits of a large input without which the failure goes away

    @property
    def result(self) -> CaseResult:
        return self.failures[0]


@frozen
class StressResult:
    """What a search found."""

    program: Program
    tried: int  # how many inputs
    seconds: float  # how long the search took
    found: Counterexample | None
    notes: list[str]


def stress(session: Session, solution: Solution, options: StressOptions) -> StressResult:
    """Search for a failing input and shrink it. Raise `CompileError` if there is no program."""
    task, generator = session.task, None
    if options.subtask is not None:
        find_subtask(task, options.subtask)
    with session.building(solution):
        if options.generator:
            code = users_program(options.generator)
            generator = build_helper("generator", code, session.workspace)
    try:
        submission = session.build(solution)
    except GraderError as error:
        raise error.about(solution.name) from None
    program = submission.program
    assert program  # only a folder of outputs has none
    with (
        session.listener.progress() as progress,
        open_stress_test(session, submission, progress, options.reference) as test,
    ):
        try:
            first = _first_failure(session, test, generator, options)
        except ReferenceFailedError as error:
            remedy = "check that the input is legal, and that the reference is quick enough for it"
            raise GraderError(error.cause, remedy) from None
        tried, seconds = test.runs, test.elapsed()
        found = _shrunk(session, submission, test, first, options.shrink_seconds) if first else None
    cms_notes = cms_notes_on_runs(test.results, program, session.task)
    return StressResult(program, tried, seconds, found, [*program.notes, *cms_notes, *test.notes])


def _first_failure(
    session: Session, test: StressTest, generator: Helper | None, options: StressOptions
) -> Failure | None:
    task, subtasks = session.task, subtasks_to_try(session.task, options.subtask)
    if options.start:
        return _failure_on(str(options.start), session, test, options)
    found = None
    if generator:
        test.reference.build()
        inputs = generated_inputs(session, test.validation, generator, options.seed, subtasks)
        with contextlib.closing(inputs):
            is_validated = task.toolkit.validator or test.validation.calls_in(subtasks[0])
            found = test.search(inputs, options.seconds, 0 if is_validated else PATIENCE)
    elif not task.cases:
        with random_inputs(task, options.seed, subtasks[0]) as random:
            found = test.search_side_by_side(random, options.seconds)
    if found or not task.cases:
        return found
    cases = [case for case in task.cases if options.subtask in (None, *case.subtasks)]
    if not cases:
        raise GraderError(f"there is no case of subtask {options.subtask}", "leave out --subtask")
    cases = [case for case in cases if not case.output_only]
    present = [case for case in cases if not case.absence]
    refuse_absent_cases(task, () if present else cases)
    if absent := len(cases) - len(present):
        test.notes.append(f"Left out {counted(absent, 'case')} whose files the download lacks.")
    return test.search_cases(present, options.subtask)


def _failure_on(
    name: str, session: Session, test: StressTest, options: StressOptions
) -> Failure | None:
    """Try the one input that the user named: a case, a file, or one that the task can make."""
    task, subtasks = session.task, subtasks_to_try(session.task, options.subtask)
    is_named = any(case.name == name for case in task.cases)  # whatever lies in the current folder
    is_file = not is_named and (is_a_file(name) or not (task.cases or task.toolkit.generator))
    case = case_at(task, name) if is_file else case_named(task, name)
    if not case:
        made = None if is_file or not task.toolkit.generator else task.toolkit.generator.named(name)
        text = made or read_named_file(Path(name), session.workspace.scratch)
        try:
            given = checked_input(session, test.validation, text, name, subtasks)
        except RejectedInputError:
            given = checked_input(session, test.validation, _tidied(text), name, subtasks)
        return test.search([given], 0)
    if options.subtask not in (None, *case.subtasks):
        raise GraderError(f"case {case.name} is not in subtask {options.subtask}", "leave that out")
    refuse_absent_cases(task, [case])
    return test.search_cases([case], options.subtask)


def _tidied(text: bytes) -> bytes:
    """Undo what editors do to a typed input, which a strict validator rejects."""
    return b"".join(line.rstrip() + b"\n" for line in without_bom(text).rstrip().splitlines())


def _shrunk(
    session: Session, submission: Submission, test: StressTest, first: Failure, seconds: float
) -> Counterexample:
    shrunk, stop_reason, obstacle = first, StopReason.NOT_SHRUNK, ""
    try:
        shrunk, stop_reason = test.shrink(first, seconds)
    except CannotShrinkError as error:
        obstacle = str(error)
    needs = test.needs(shrunk)
    failures = [test.kept_as("this input", shrunk)]
    if first is not shrunk:
        failures.append(test.kept_as("the input before shrinking", first))
    again, transcript = session.run_captured(submission, failures[0].case)
    if change := shrunk.result.change_in(again):
        test.notes.append(instability("this input", change))
    outputs = [text for run in transcript.runs[-1:] for text, _ in run.outputs.values()]
    return Counterexample(
        text=shrunk.text,
        answer=shrunk.input.answer or b"",
        output=b"".join(outputs[-1:]),
        failures=failures,
        first_text=first.text,
        origin=first.input.origin,
        stop_reason=stop_reason,
        obstacle=obstacle,
        needs=needs,
    )
