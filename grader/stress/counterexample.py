"""The whole of `stress`: from a solution to the simplest input that it was found to fail on."""

import filecmp
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import counted, without_bom
from grader.files.listing import read_named_file
from grader.formats.program_sources import users_program
from grader.judge.builds import build_helper
from grader.judge.one_case import case_at, case_named, is_a_file
from grader.judge.reference import ReferenceFailedError
from grader.judge.selection import find_subtask, refuse_absent_cases
from grader.judge.session import Session
from grader.languages.executable import Program
from grader.scoring.warnings import cms_notes_on_runs, instability
from grader.stress.failure import Failure, FileBlocks
from grader.stress.input_tester import StressTest, open_stress_test
from grader.stress.inputs import (
    RejectedInputError,
    checked_input,
    generated_inputs,
    random_inputs,
    subtasks_to_try,
)
from grader.stress.reduction import Reduction, StopReason
from grader.stress.search import Search
from grader.submissions.solutions import Solution
from grader.task.toolkit import CannotShrinkError
from grader.tasktypes.helpers import Helper
from grader.verdicts.verdict import CaseResult

# With no validator, so many more inputs are generated, to learn from and for a smaller failure.
PATIENCE = 100
INPUTS_BEFORE_REPEATS_COUNT = 20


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

    text: bytes  # only the start, if the input is too large to shrink
    answer: bytes | None  # likewise; None if there is no reference
    whole_text: Iterable[bytes]  # in blocks, which may be read from the disk
    whole_answer: Iterable[bytes] | None
    failures: list[CaseResult]  # the result on this input, and on any that it was shrunk from
    result: CaseResult  # the first of those, as the user is shown it
    first_text: bytes  # the input before shrinking
    origin: str  # where that came from
    stop_reason: StopReason
    obstacle: str  # why the input was not shrunk, or ""
    is_validated: bool  # false if it was shrunk, and no validator has checked the result
    needs: list[str]  # the traits of a large input without which the failure goes away

    @property
    def whole_first_text(self) -> Iterable[bytes]:
        return self.whole_text if self.first_text == self.text else [self.first_text]

    @property
    def output(self) -> bytes:
        return self.result.output


@frozen
class StressResult:
    """What a search found."""

    program: Program
    tried: int  # how many inputs
    seconds: float  # how long the search took
    found: Counterexample | None
    notes: list[str]
    is_interrupted: bool = False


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
        open_stress_test(session, submission, options.reference) as test,
    ):
        _doubt_the_reference(test, program, options)
        search, reduction, found = Search(test, progress), None, None
        is_interrupted, tried, seconds = False, 0, 0.0
        try:
            try:
                first = _first_failure(test, search, generator, options)
            finally:
                tried = max(len(test.results), search.made)
                seconds = time.monotonic() - search.started
            if first:
                reduction = Reduction(test, first, progress)
                found = _shrunk(test, reduction, list(search.examples.values()), options)
        except ReferenceFailedError as error:
            remedy = "check that the input is legal, and that the reference is quick enough for it"
            if test.statement_format.doubt:
                remedy = f"the tests may have another format; {test.statement_format.remedy}"
            raise GraderError(error.cause, remedy) from None
        except KeyboardInterrupt:
            if not reduction:
                if not (best := search.best):
                    raise
                reduction = Reduction(test, best, progress)
            found, is_interrupted = _counterexample(test, reduction, StopReason.INTERRUPTED), True
    if generator and not found:
        _warn_of_repeats(session, search, generator)
    notes = [*program.notes, *cms_notes_on_runs(test.results, program, session.task), *test.notes]
    return StressResult(program, tried, seconds, found, notes, is_interrupted)


def _doubt_the_reference(test: StressTest, program: Program, options: StressOptions) -> None:
    """Say when no answer is really checked, and refuse a solution as its own reference."""
    reference = test.reference
    if not reference.exists:
        if options.generator or options.start:
            test.notes.append("No answer to a new input is checked without --reference.")
    elif reference.code and program.origin and reference.code.main.is_file():
        own, other = program.origin.code.main, reference.code.main
        if options.reference and own.samefile(other):
            remedy = "name a slow solution that is surely right"
            raise GraderError(f"{other} is the solution itself, and so no reference", remedy)
        if (options.generator or options.reference) and filecmp.cmp(own, other, shallow=False):
            test.notes.append(
                f"{other.name} has the same text as the solution, so it checks nothing."
            )


def _warn_of_repeats(session: Session, search: Search, generator: Helper) -> None:
    distinct, made = len(search.distinct), search.made
    if made >= INPUTS_BEFORE_REPEATS_COUNT and 2 * distinct <= made:
        fault = f"printed only {distinct:,} different inputs in {made:,}"
        fault = "prints the same input for every seed" if distinct == 1 else fault
        remedy = "seed its random numbers with its first argument, and not with the clock"
        session.listener.warn(f"{generator.title} {fault}; {remedy}")


def _warn_of_format(test: StressTest) -> None:
    if doubt := test.statement_format.doubt:
        test.session.listener.warn(doubt)


def _first_failure(
    test: StressTest, search: Search, generator: Helper | None, options: StressOptions
) -> Failure | None:
    task = test.session.task
    subtasks = subtasks_to_try(task, options.subtask)
    if options.start:
        return _failure_on(str(options.start), test, search, options)
    found = None
    if generator:
        _warn_of_format(test)
        calls = test.validation.calls_in(subtasks[0])
        for build in [
            *[test.reference.build] * test.reference.exists,
            *test.validation.builds(calls),
        ]:
            build()  # once, and not by each job
        inputs = generated_inputs(generator, options.seed, subtasks)
        patience = 0 if task.toolkit.validator or calls else PATIENCE
        found = search.side_by_side(inputs, options.seconds, patience)
    elif not task.cases:
        with random_inputs(task, options.seed, subtasks[0]) as inputs:
            found = search.side_by_side(inputs, options.seconds)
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
    return search.among_cases(present, options.subtask)


def _failure_on(
    name: str, test: StressTest, search: Search, options: StressOptions
) -> Failure | None:
    """Try the one input that the user named: a case, a file, or one that the task can make."""
    session, task = test.session, test.session.task
    subtasks = subtasks_to_try(task, options.subtask)
    is_named = any(case.name == name for case in task.cases)  # whatever lies in the current folder
    is_file = not is_named and (is_a_file(name) or not (task.cases or task.toolkit.generator))
    case = case_at(task, name) if is_file else case_named(task, name)
    if not case:
        made = None if is_file or not task.toolkit.generator else task.toolkit.generator.named(name)
        text = made or read_named_file(Path(name), session.workspace.scratch)
        _warn_of_format(test)
        try:
            given = checked_input(test, text, name, subtasks)
        except RejectedInputError:
            given = checked_input(test, _tidied(text), name, subtasks)
        return test.check(given)
    if options.subtask not in (None, *case.subtasks):
        raise GraderError(f"case {case.name} is not in subtask {options.subtask}", "leave that out")
    refuse_absent_cases(task, [case])
    return search.among_cases([case], options.subtask)


def _tidied(text: bytes) -> bytes:
    """Undo what editors do to a typed input, which a strict validator rejects."""
    return b"".join(line.rstrip() + b"\n" for line in without_bom(text).rstrip().splitlines())


def _shrunk(
    test: StressTest, reduction: Reduction, examples: Sequence[bytes], options: StressOptions
) -> Counterexample:
    stop_reason, obstacle = StopReason.NOT_SHRUNK, ""
    try:
        may_leave = options.subtask is None
        stop_reason = reduction.shrink(options.shrink_seconds, examples, may_leave=may_leave)
    except CannotShrinkError as error:
        obstacle = str(error)
    found = _counterexample(test, reduction, stop_reason)
    if change := found.result.change_in(test.run(found.failures[0].case)):
        test.notes.append(instability("this input", change))
    return replace(found, obstacle=obstacle, needs=reduction.needs())


def _counterexample(test: StressTest, reduction: Reduction, reason: StopReason) -> Counterexample:
    """Describe the best failure, without running anything."""
    first, best = reduction.first, reduction.best
    failures = [test.kept_as("this input", best)]
    if first is not best:
        failures.append(test.kept_as("the input before shrinking", first))
    case, official_answer = best.input.like, best.input.answer
    answer = official_answer and test.statement_format.without_answer_header(official_answer)
    whole_text: Iterable[bytes] = [best.text]
    whole_answer: Iterable[bytes] = [answer or b""]
    if best.input.is_truncated:
        whole_text = FileBlocks(case.input, len(best.input.header))
        whole_answer = FileBlocks(case.answer, len(official_answer or b"") - len(answer or b""))
    return Counterexample(
        text=best.text,
        answer=answer,
        whole_text=whole_text,
        whole_answer=None if answer is None else whole_answer,
        failures=failures,
        result=test.statement_format.shown_result(failures[0]),
        first_text=first.text,
        origin=first.input.origin,
        stop_reason=reason,
        obstacle="",
        is_validated=reduction.is_validated or first is best,
        needs=[],
    )
