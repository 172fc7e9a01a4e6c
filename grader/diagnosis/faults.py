"""Finding the faulty line, by building a solution again with checks and running one case."""

import contextlib
import time
from collections.abc import Sequence

from grader.common.disk import naming_no_room
from grader.common.errors import CompileError, GraderError
from grader.common.text import printable, shortened
from grader.judge.sanitized_runs import SECONDS, build_with_checks
from grader.judge.session import Session
from grader.languages import languages_for
from grader.languages.build_folder import Checks
from grader.languages.executable import Program
from grader.languages.traces import STACK_OVERFLOW, truncate_lines
from grader.scoring.results import Fault
from grader.submissions.solutions import Submission
from grader.task.cases import Case
from grader.verdicts.explain import MAX_SHOWN_LINE_LENGTH, locate_in_source
from grader.verdicts.verdict import CaseResult, Verdict

# In the order of looking. A stack is as large as memory, so runaway recursion ends as MLE.
CHECKS_FOR = {Verdict.RE: Checks.FAULTS, Verdict.MLE: Checks.STACK, Verdict.WA: Checks.FAULTS}


def look_for_fault(
    session: Session, program: Program | None, failures: Sequence[CaseResult]
) -> Fault | None:
    """Find the faulty line while the user watches, since that takes another build."""
    if not (program and _cases_to_check(failures, program)):
        return None
    with session.listener.progress() as progress:
        progress("Looking for the faulty line", 0, 1)
        return find_fault(session, program, failures)


def _cases_to_check(failures: Sequence[CaseResult], program: Program) -> list[CaseResult]:
    """Pick failures, the smallest first. An index or a sum may need a larger one to go wrong."""
    languages = languages_for(program.origin.code.main) if program.origin else []
    if not any(language.has_checks for language in languages):
        return []
    candidates: list[CaseResult] = []
    for verdict in CHECKS_FOR:
        alike = [each for each in failures if each.verdict is verdict]
        alike.sort(key=lambda each: each.case.size)
        places = {0, len(alike) // 2, len(alike) - 1} if verdict is Verdict.WA else {0}
        candidates += (each for place, each in enumerate(alike) if place in places)
    return candidates


def find_fault(session: Session, program: Program, failures: Sequence[CaseResult]) -> Fault | None:
    """Find the faulty line. Return None if checks cannot run here, or find nothing new."""
    deadline = time.monotonic() + SECONDS
    with contextlib.suppress(CompileError, GraderError, OSError), naming_no_room():
        for failure in _cases_to_check(failures, program):
            if fault := _run_with_checks(
                session, program, failure.case, CHECKS_FOR[failure.verdict]
            ):
                return None if failure.cause.endswith(f" at {fault.place}") else fault
            if time.monotonic() > deadline:
                break
    return None


def _run_with_checks(
    session: Session, program: Program, case: Case, checks: Checks
) -> Fault | None:
    assert program.origin
    relaxed, checked = build_with_checks(session, program.origin.code, checks)
    if not checked.origin or checked.origin.text != program.origin.text:  # it was edited since
        return None
    language = languages_for(program.origin.code.main)[0]
    _, transcript = relaxed.run_captured(Submission(checked), case)
    for run in transcript.runs:
        trace = language.read_checked_run(truncate_lines(run.stderr_tail.decode(errors="replace")))
        if trace and (checks is Checks.FAULTS or trace.what.startswith(STACK_OVERFLOW)):
            place, lines = locate_in_source(trace, checked)
            if place:
                texts = (place, trace.what, "".join(lines))
                return Fault(
                    case.name, *(printable(shortened(t, MAX_SHOWN_LINE_LENGTH)) for t in texts)
                )
    return None
