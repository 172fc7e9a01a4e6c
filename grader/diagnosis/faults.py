"""Finds the faulty line of a solution, by rebuilding it with run-time checks and rerunning it."""

import contextlib
import time
from collections.abc import Sequence
from itertools import filterfalse

from grader.common.disk import converting_disk_full_errors
from grader.common.errors import CompileError, GraderError
from grader.common.text import printable, truncate
from grader.judge.check_limits import CHECKED_RUN_SECONDS
from grader.judge.sanitized_runs import build_with_checks
from grader.judge.session import Session
from grader.languages import languages_for
from grader.languages.build_folder import RuntimeChecks
from grader.languages.executable import Program
from grader.languages.traces import STACK_OVERFLOW, truncate_lines
from grader.scoring.results import Fault
from grader.submissions.solutions import Submission
from grader.task.cases import Case
from grader.verdicts.explain import (
    MAX_SHOWN_LINE_LENGTH,
    UNREPORTED_CHECK,
    locate_crash_in_source,
    quote_source_line,
)
from grader.verdicts.verdict import CaseResult, Verdict

# The checks to use for each verdict, in the order to try them. The stack is as large as the memory
# limit, so runaway recursion ends as MLE.
CHECKS_BY_VERDICT = {
    Verdict.RE: RuntimeChecks.FAULTS,
    Verdict.MLE: RuntimeChecks.STACK,
    Verdict.WA: RuntimeChecks.FAULTS,
}


def find_fault_with_progress(
    session: Session, program: Program | None, failures: Sequence[CaseResult]
) -> Fault | None:
    """Call `find_fault` with a progress message, because the extra build takes a while."""
    if not (program and _choose_failures_to_rerun(failures, program)):
        return None
    with session.listener.progress() as progress:
        progress("Looking for the faulty line", 0, 1)
        return find_fault(session, program, failures)


def _choose_failures_to_rerun(failures: Sequence[CaseResult], program: Program) -> list[CaseResult]:
    """Choose the failed cases to rerun with run-time checks, such as the sanitizers.

    These are the smallest case with RE, with MLE and with WA, in that order. The median and the
    largest WA case are added, because an integer overflow may occur only on a larger input.
    """
    languages = languages_for(program.origin.code.main) if program.origin else []
    if not any(language.has_checks for language in languages):
        return []
    # A program that reads nothing has faults that it would never have with its input.
    failures = list(filterfalse(has_file_hint, failures))
    if program.is_debug:
        failures = list(filter(_lacks_line_after_debug_run, failures))
    candidates: list[CaseResult] = []
    for verdict in CHECKS_BY_VERDICT:
        matching = [failure for failure in failures if failure.verdict is verdict]
        matching.sort(key=lambda failure: failure.case.size)
        indexes = {0, len(matching) // 2, len(matching) - 1} if verdict is Verdict.WA else {0}
        candidates += (failure for index, failure in enumerate(matching) if index in indexes)
    return candidates


def has_file_hint(failure: CaseResult) -> bool:
    return bool(failure.hint and failure.hint.is_about_files)


def fault_from_hint(program: Program, failures: Sequence[CaseResult]) -> Fault | None:
    """Return the place in the source of the first hint that leads a failure, or None."""
    for failure in failures:
        if (hint := failure.hint) and program.origin:
            source = "".join(quote_source_line(program, hint.line))
            place = hint.place or program.origin.code.main.name
            return Fault(failure.case.name, *map(printable, (place, hint.text, source)))
    return None


def _lacks_line_after_debug_run(failure: CaseResult) -> bool:
    """Return whether a case failed under --debug with no line number that a rebuild might find.

    One example is an MLE, which may be endless recursion. The other is a sanitizer report that was
    lost because the program redirected stderr.
    """
    if failure.verdict is Verdict.MLE:
        return STACK_OVERFLOW not in failure.cause
    return failure.cause == UNREPORTED_CHECK  # a build without LOCAL may not redirect stderr


def find_fault(session: Session, program: Program, failures: Sequence[CaseResult]) -> Fault | None:
    """Rerun failed cases with run-time checks, and return the source line that the checks blame.

    Return None if the checks cannot run on this machine, find nothing, blame the line that the
    verdict already names, or find only a consequence of the failure's hint.
    """
    from grader.verdicts.evidence import is_consequence

    deadline = time.monotonic() + CHECKED_RUN_SECONDS
    with contextlib.suppress(CompileError, GraderError, OSError), converting_disk_full_errors():
        for failure in _choose_failures_to_rerun(failures, program):
            if fault := _run_with_checks(
                session, program, failure.case, CHECKS_BY_VERDICT[failure.verdict]
            ):
                is_known = failure.cause.endswith(f" at {fault.place}") or any(
                    is_consequence(fault.place, fault.what, other.hint) for other in failures
                )
                return None if is_known else fault
            if time.monotonic() > deadline:
                break
    return None


def _run_with_checks(
    session: Session, program: Program, case: Case, checks: RuntimeChecks
) -> Fault | None:
    """Run a debug build of the program on one case, and return the fault that it reports."""
    assert program.origin
    relaxed_session, checked = build_with_checks(session, program.origin.code, checks)
    if not checked.origin or checked.origin.text != program.origin.text:  # the file has been edited
        return None
    language = languages_for(program.origin.code.main)[0]
    _, transcript = relaxed_session.judge_case_with_transcript(Submission(checked), case)
    for run in transcript.runs:
        trace = language.parse_debug_crash_report(
            truncate_lines(run.stderr_tail.decode(errors="replace"))
        )
        if trace and (
            checks is RuntimeChecks.FAULTS or trace.description.startswith(STACK_OVERFLOW)
        ):
            place, lines = locate_crash_in_source(trace, checked)
            if place:
                texts = (place, trace.description, "".join(lines))
                return Fault(
                    case.name,
                    *(printable(truncate(text, MAX_SHOWN_LINE_LENGTH)) for text in texts),
                )
    return None
