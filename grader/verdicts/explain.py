"""Works out why a run failed and what to advise. Also detects failures caused by this machine."""

import os
import re
import signal
from collections.abc import Sequence
from dataclasses import replace

from grader.common.errors import GraderError
from grader.common.legacy_encodings import decode_source
from grader.common.text import printable, truncate
from grader.languages import all_languages, languages_for, read_trace
from grader.languages.executable import Program
from grader.languages.mistakes import COMMON_MISTAKES, Mistake
from grader.languages.sanitizers import SANITIZER_EXIT_CODE
from grader.languages.traces import STACK_OVERFLOW, CrashReport, truncate_lines
from grader.sandbox.ulimits import (
    append_stack_ulimit_hint,
    max_stack_bytes,
    raise_if_memory_ulimit_hit,
)
from grader.system.exit_codes import START_FAILURES, describe_exit, exit_code_name
from grader.system.measurement import Measurement
from grader.task.task import Limits, Task
from grader.verdicts.verdict import DOES_NOT_READ, CaseResult, Verdict

STDERR_LINES = 3
MAX_SHOWN_LINE_LENGTH = 200
STDERR_FLOOD_BYTES = 100_000
UNREPORTED_CHECK = "a check failed, but its report was not on standard error"


def explain_failure(
    result: CaseResult, task: Task, program: Program, unread: Sequence[str]
) -> CaseResult:
    """Return a failed result with its cause, its source location and advice filled in.

    `unread` lists files that the program wrote but that we did not judge, such as a misnamed output
    file.
    """
    from grader.verdicts.evidence import find_leading_hint

    usage = result.usage
    stderr = usage.stderr_tail.decode(errors="surrogateescape")
    # An exception in a thread leaves the exit code at 0, and may leave other threads waiting.
    may_hide_a_crash = result.verdict is Verdict.WA or usage.stopped_for == "wall"
    trace = _read_crash_report(stderr, program) if _is_crash(result) or may_hide_a_crash else None
    cause, lines = _describe_failure(result, trace, stderr, program)
    if hint := find_leading_hint(result, trace, unread, task.streams, program):
        is_repeated = hint.is_about_files and cause.startswith("it did not write")
        cause, advice = hint.headline if is_repeated else f"{hint.headline}; {cause}", hint.advice
        lines = quote_source_line(program, hint.line) or lines
    elif trace:
        advice = _advice_for_trace(trace, task, program)
    elif cause == UNREPORTED_CHECK:
        advice = "remove the freopen of stderr, so that we can read the report"
    else:
        advice = _advice_without_trace(result, cause, task, program)
    shown = [cause, *(truncate(line, MAX_SHOWN_LINE_LENGTH) for line in lines)]
    detail = "\n".join(map(printable, shown))
    return replace(result, detail=detail, advice=printable(advice), hint=hint)


def _read_crash_report(stderr: str, program: Program) -> CrashReport | None:
    if program.is_debug and program.origin:
        language = languages_for(program.origin.code.main)[0]
        if trace := language.parse_debug_crash_report(truncate_lines(stderr)):
            return trace
    return read_trace(stderr)


def _is_crash(result: CaseResult) -> bool:
    """Return whether the program ended with an error by itself, and did not break a limit."""
    return result.verdict is Verdict.RE and not result.detail


def _describe_failure(
    result: CaseResult, trace: CrashReport | None, stderr: str, program: Program
) -> tuple[str, list[str]]:
    """Return the cause of a failure, and the lines of source or standard error to quote."""
    exit_code = result.usage.exit_code
    if trace:
        place, lines = locate_crash_in_source(trace, program)
        prefix = f"{result.detail}, after "
        if _is_crash(result):  # the exit code of a debug build is often the checks' own
            prefix = "" if program.is_debug else f"{exit_code_name(exit_code)}: "
        cause = prefix + truncate(trace.description, MAX_SHOWN_LINE_LENGTH)
        return f"{cause} at {place}" if place else cause, lines
    if _is_crash(result):
        if program.is_debug and exit_code == SANITIZER_EXIT_CODE:
            return UNREPORTED_CHECK, []
        lines = [line.strip() for line in stderr.splitlines() if line.strip()][-STDERR_LINES:]
        return describe_exit(exit_code, from_shell=program.origin is None), lines
    return result.detail, []


def _advice_for_trace(trace: CrashReport, task: Task, program: Program) -> str:
    if program.is_debug and trace.frames and not locate_crash_in_source(trace, program)[0]:
        return "this is in the task's grader, so it may not be your fault; try without --debug"
    return advice_for_cause(trace.description, task, program)


def _advice_without_trace(result: CaseResult, cause: str, task: Task, program: Program) -> str:
    """Return advice for a failure that left no crash report, or ""."""
    from grader.verdicts.evidence import advice_from_warnings

    checker_advice = result.checker_result.advice
    if not checker_advice and (advice := advice_from_warnings(result, program.warnings)):
        return advice  # a better hint than a signal's name
    if result.usage.stopped_for == "wall" and len(result.usage.stderr_tail) > STDERR_FLOOD_BYTES:
        return "it wrote a lot to standard error, which takes time; remove the debug output"
    if result.verdict is Verdict.WA:
        return checker_advice
    return advice_for_cause(cause, task, program)


def locate_crash_in_source(trace: CrashReport, program: Program) -> tuple[str, list[str]]:
    """Find where a crash happened in the user's code. Return, for example, ("a.cpp:7", ["f(x);"]).

    The list holds the text of that line, and is empty if we do not have the source.
    """
    origin = program.origin
    for frame in trace.frames:
        name = os.path.basename(frame.file)
        if origin and name == os.path.basename(origin.built_as):
            return f"{origin.code.main.name}:{frame.line}", quote_source_line(program, frame.line)
        if not (origin and name.startswith(("grader.", "stub."))):  # the task's own driver
            return f"{name}:{frame.line}", []
    return "", []


def quote_source_line(program: Program, number: int) -> list[str]:
    """Return a list with that line of the main source, or [] if we do not have such a line."""
    if not (program.origin and number):
        return []
    lines = re.split(r"\r\n?|\n", decode_source(program.origin.text))[number - 1 : number]
    return [line.expandtabs(1).strip() for line in lines]


def advice_for_cause(cause: str, task: Task, program: Program) -> str:
    """Return advice for the cause of a failure, or "".

    The patterns of all languages are tried, because a --cmd solution may be in any language.
    """
    for language in all_languages():
        if advice := language.advise_on_failed_run(cause, program):
            return advice
    if cause.endswith(DOES_NOT_READ):
        return "read the judge's first lines, and read its reply after each question"
    if cause.startswith("wall time") and task.type.is_interactive:
        return "flush the output after each message, and read only what is sent"
    tables = [COMMON_MISTAKES, *(language.mistakes for language in all_languages())]
    for mistake in Mistake:
        patterns = (table[mistake] for table in tables if mistake in table)
        if any(re.search(pattern, cause, re.IGNORECASE) for pattern in patterns):
            streams = task.streams
            return mistake.value.format(input=streams.input_places, output=streams.output_places)
    return ""


def raise_if_machine_fault(usage: Measurement, output: bytes, limits: Limits) -> None:
    """Raise `GraderError` if a run failed because of this machine, and not the program."""
    if cause := START_FAILURES.get(usage.exit_code):
        raise GraderError(
            f"the program could not start: {cause}", "check whether you can start it yourself"
        )
    stderr = usage.stderr_tail.decode(errors="replace")
    for language in all_languages():
        language.raise_if_machine_fault(usage, f"{output.decode(errors='replace')}\n{stderr}")
    raise_if_memory_ulimit_hit(stderr, (language.out_of_memory for language in all_languages()))
    if max_stack_bytes() <= min(usage.memory_bytes, limits.memory_bytes - 1):
        trace = read_trace(stderr)
        if usage.exit_code == -signal.SIGSEGV or (trace and trace.description == STACK_OVERFLOW):
            raise GraderError(
                append_stack_ulimit_hint(
                    "it seems to have run out of stack space within the memory limit"
                )
            )
