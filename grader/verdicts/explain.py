"""Adding the cause, the place and the advice to a failed run's verdict."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace

from grader.languages import read_trace
from grader.languages.program import Program
from grader.languages.traces import Trace
from grader.legacy_encodings import decode_source
from grader.task.programs import Streams
from grader.task.task import Task
from grader.text import listed, printable, shortened
from grader.verdicts.advice import advise
from grader.verdicts.exit_codes import describe_exit, name_exit
from grader.verdicts.verdict import CaseResult, Verdict

STDERR_LINES = 3
LINE_LENGTH = 200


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
        place, lines = locate(trace, program)
        what = shortened(trace.what, LINE_LENGTH)
        cause = f"{name_exit(usage.exit_code)}: " if crashed else f"{cause}, after "
        cause += f"{what} at {place}" if place else what
    elif crashed:
        cause = describe_exit(usage.exit_code, from_shell=program.origin is None)
        lines = [line.strip() for line in stderr.splitlines() if line.strip()][-STDERR_LINES:]
    advice = result.checker_result.advice
    if trace or result.verdict is not Verdict.WA:
        advice = advise(trace.what if trace else cause, task, program)
    is_explained = trace or result.checker_result.advice
    if program.warnings and not is_explained and result.verdict in (Verdict.RE, Verdict.WA):
        advice = "fix what the first warning points to"  # a better hint than a bare signal
    if unread and not trace and result.verdict is not Verdict.OLE:
        mix_up, advice = _describe_unread(unread, task.streams)
        cause += f"; {mix_up}"
    shown = [cause, *(shortened(line, LINE_LENGTH) for line in lines)]
    return replace(result, detail="\n".join(map(printable, shown)), advice=printable(advice))


def locate(trace: Trace, program: Program) -> tuple[str, list[str]]:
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
