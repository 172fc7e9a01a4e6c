"""Explaining a failed run: its cause, its place and the advice, or that the machine is at fault."""

import os
import re
import signal
from collections.abc import Sequence
from dataclasses import replace

from grader.common.errors import GraderError
from grader.common.legacy_encodings import decode_source
from grader.common.text import listed, printable, shortened
from grader.languages import all_languages, read_trace
from grader.languages.executable import Program
from grader.languages.mistakes import COMMON_MISTAKES, Mistake
from grader.languages.traces import STACK_OVERFLOW, Trace
from grader.sandbox.ulimits import refuse_if_capped, stack_cap, with_stack_cap
from grader.system.exit_codes import START_FAILURES, describe_exit, name_exit
from grader.system.measurement import Measurement
from grader.task.programs import Streams
from grader.task.task import Limits, Task
from grader.verdicts.verdict import DOES_NOT_READ, CaseResult, Verdict

STDERR_LINES = 3
MAX_SHOWN_LINE_LENGTH = 200
FLOOD_BYTES = 100_000


def explain(result: CaseResult, task: Task, program: Program, unread: Sequence[str]) -> CaseResult:
    """Add the cause, the place and advice to a failure. `unread` files were written, not judged."""
    usage, cause = result.usage, result.detail
    stderr = usage.stderr_tail.decode(errors="surrogateescape")
    crashed = result.verdict is Verdict.RE and not cause
    # A thread that dies leaves the exit code at 0, and may leave the others waiting for it.
    may_hide_a_death = result.verdict is Verdict.WA or usage.stopped_for == "wall"
    trace = read_trace(stderr) if crashed or may_hide_a_death else None
    lines: list[str] = []
    if trace:
        place, lines = locate_in_source(trace, program)
        what = shortened(trace.what, MAX_SHOWN_LINE_LENGTH)
        cause = f"{name_exit(usage.exit_code)}: " if crashed else f"{cause}, after "
        cause += f"{what} at {place}" if place else what
    elif crashed:
        cause = describe_exit(usage.exit_code, from_shell=program.origin is None)
        lines = [line.strip() for line in stderr.splitlines() if line.strip()][-STDERR_LINES:]
    advice = result.checker_result.advice
    if trace or result.verdict is not Verdict.WA:
        advice = advice_for_cause(trace.what if trace else cause, task, program)
    if usage.stopped_for == "wall" and not trace and len(usage.stderr_tail) > FLOOD_BYTES:
        advice = "it wrote a lot to standard error, which takes time; remove the debug output"
    is_explained = trace or result.checker_result.advice
    if program.warnings and not is_explained and result.verdict in (Verdict.RE, Verdict.WA):
        advice = "fix what the first warning points to"  # a better hint than a bare signal
    if unread and not trace and result.verdict is not Verdict.OLE:
        mix_up, advice = _describe_unread(unread, task.streams)
        cause += f"; {mix_up}"
    shown = [cause, *(shortened(line, MAX_SHOWN_LINE_LENGTH) for line in lines)]
    return replace(result, detail="\n".join(map(printable, shown)), advice=printable(advice))


def locate_in_source(trace: Trace, program: Program) -> tuple[str, list[str]]:
    """Find the innermost place in the user's own files, and that line if we have the source."""
    origin = program.origin
    for frame in trace.frames:
        name = os.path.basename(frame.file)
        if origin and name == os.path.basename(origin.built_as):
            text = re.split(r"\r\n?|\n", decode_source(origin.text))[frame.line - 1 : frame.line]
            quoted = [line.expandtabs(1).strip() for line in text]
            return f"{origin.code.main.name}:{frame.line}", quoted
        if not (origin and name.startswith(("grader.", "stub."))):  # the task's own driver
            return f"{name}:{frame.line}", []
    return "", []


def _describe_unread(unread: Sequence[str], streams: Streams) -> tuple[str, str]:
    if any(name.lower() == streams.output_name.lower() for name in unread):
        return (
            f"it wrote {streams.output_name} and standard output, and we read only the latter",
            "send debug output to standard error",
        )
    return (
        f"it wrote {listed(unread)}, but we read {streams.output_places}",
        f"read {streams.input_places}, and write {streams.output_places}",
    )


def advice_for_cause(cause: str, task: Task, program: Program) -> str:
    """Suggest one thing to try, or return "". A command line may be in any language."""
    for language in all_languages():
        if advice := language.run_advice(cause, program):
            return advice
    if cause.endswith(DOES_NOT_READ):
        return "read the judge's opening lines, and its reply after each question"
    if cause.startswith("wall time") and task.type.is_interactive:
        return "flush the output after each message, and read only what is sent"
    tables = [COMMON_MISTAKES, *(language.mistakes for language in all_languages())]
    for mistake in Mistake:
        patterns = (table[mistake] for table in tables if mistake in table)
        if any(re.search(pattern, cause, re.IGNORECASE) for pattern in patterns):
            streams = task.streams
            return mistake.value.format(input=streams.input_places, output=streams.output_places)
    return ""


def refuse_machines_fault(usage: Measurement, output: bytes, limits: Limits) -> None:
    """Raise `GraderError` for a failed run that says nothing about the program."""
    if cause := START_FAILURES.get(usage.exit_code):
        raise GraderError(f"it could not start: {cause}", "see whether it starts by hand")
    stderr = usage.stderr_tail.decode(errors="replace")
    for language in all_languages():
        language.refuse_machines_fault(usage, f"{output.decode(errors='replace')}\n{stderr}")
    refuse_if_capped(stderr, (language.out_of_memory for language in all_languages()))
    if stack_cap() <= min(usage.memory_bytes, limits.memory_bytes - 1):
        trace = read_trace(stderr)
        if usage.exit_code == -signal.SIGSEGV or (trace and trace.what == STACK_OVERFLOW):
            raise GraderError(with_stack_cap("it seems to have run out of stack before memory"))
