"""The report of `run`: what the program printed or said, then its verdict."""

import struct
from collections.abc import Iterator, Sequence
from itertools import groupby

from rich.console import Console
from rich.segment import Segment, Segments
from rich.text import Text

from grader.common.text import counted, printable, shortened
from grader.judge.one_case import RunResult
from grader.reports.cells import show_memory, show_seconds, verdict_style
from grader.reports.failure_details import describe_failure, print_hints
from grader.task.task import Task
from grader.tasktypes.protocols import needs_answer
from grader.tasktypes.transcript import Message, Transcript
from grader.verdicts.verdict import CaseResult

EXPECTED_BYTES = 2000
NO_ANSWER = "No answer to check against"
MAX_REPEATS = 5
FIRST_LINES, LAST_LINES, LINE_LENGTH = 150, 30, 200


def print_streams(console: Console, run_result: RunResult, task: Task) -> None:
    runs = run_result.transcript.runs
    is_many = len({run.process for run in runs}) > 1
    for number, run in enumerate(runs, 1):
        whose = ""
        if len(runs) > 1:
            whose = f" of process {run.process}" if is_many else f" of run {number}"
        if run.stderr_tail:
            cut = f", its last {len(run.stderr_tail) >> 10} KiB" if run.is_stderr_cut else ""
            _print_block(console, f"Standard error{whose}{cut}", run.stderr_tail)
        for place, (start, size) in run.outputs.items():
            title = "Output" if place == "standard output" else f"Output in {place}"
            _print_block(console, title + whose, start, size)
    if task.type.is_interactive:
        _print_interaction(console, run_result, is_many)
        return
    if not any(run.outputs for run in runs):
        console.print(Text("No output", "bold"))
    case = run_result.result.case
    if not (case.is_checked and (needs_answer(task.checker) or case.answer.stat().st_size)):
        return
    with case.answer.open("rb") as answer:
        _print_block(console, "Expected", answer.read(EXPECTED_BYTES), answer.seek(0, 2))


def print_verdict(console: Console, result: CaseResult, warnings: Sequence[str]) -> None:
    """Print the verdict once: with its cause and hints, if it has any."""
    verdict, usage = result.verdict, result.usage
    figures = f"{show_seconds(usage.cpu_seconds)}  {show_memory(usage)}"
    if result.cause:
        console.print(Text(f"Used: {figures}", "dim"))
        console.print(describe_failure(result))
        print_hints(console, result, warnings)
        return
    heading = Text(f"{verdict.name} ({verdict.value})", verdict_style(verdict))
    heading = Text(NO_ANSWER, "yellow") if result.is_unchecked else heading
    console.print(Text.assemble(heading, f"  {figures}  on {printable(result.case.name)}"))


def _print_block(console: Console, title: str, text: bytes, size: int = 0) -> None:
    console.print(Text(printable(title), "bold"))
    shown = printable(text.removesuffix(b"\n"), multiline=True)
    console.print(Segments([Segment(f"{shown}\n")]), crop=False)
    if size > len(text):
        console.print(Text(f"... {counted(size - len(text), 'more byte')}", "dim"))


def _print_interaction(console: Console, run_result: RunResult, is_many: bool) -> None:
    if not run_result.logged_run:
        console.print(Text("The dialogue cannot be shown: its judge fails when we listen.", "dim"))
        return
    result, transcript = run_result.logged_run
    console.print(Text("Dialogue", "bold"))
    for line in _excerpt(transcript, is_many):
        console.print(line, soft_wrap=True)
    _note_a_change(console, run_result.result, result)


def _note_a_change(console: Console, judged: CaseResult, logged: CaseResult) -> None:
    if logged.verdict is not judged.verdict:
        note = f"This dialogue is from a second run, which ended as {logged.verdict.name}."
        console.print(Text(note, "yellow"))


def _excerpt(transcript: Transcript, is_many: bool) -> list[Text]:
    lines = list(_lines([*transcript.opening, *transcript.closing], is_many))
    if len(lines) > FIRST_LINES + LAST_LINES or transcript.omitted_bytes:
        gap = Text(f"... {counted(transcript.total_bytes, 'byte')} were exchanged in all", "dim")
        lines[FIRST_LINES:-LAST_LINES] = [gap]
    return lines or [Text("Nothing was said.", "dim")]


def _lines(messages: Sequence[Message], is_many: bool) -> Iterator[Text]:
    is_binary = any(b"\0" in message.data for message in messages)
    turns = groupby(messages, lambda message: (message.process, message.from_solution))
    for (process, from_solution), turn in turns:
        speaker = ("you" if from_solution else "judge").rjust(5)
        if is_many:
            speaker += f" [{process}]"
        for line in _in_words(b"".join(message.data for message in turn), is_binary):
            style = "cyan" if from_solution else "dim"
            yield Text.assemble((f"{speaker}: ", style), shortened(line, LINE_LENGTH))


def _in_words(data: bytes, is_binary: bool) -> list[str]:
    """Turn a message into lines. The IOI's stubs often send integers as they lie in memory."""
    if not is_binary:
        lines = list(_without_repeats(data.splitlines()))
        if len(lines) > FIRST_LINES + LAST_LINES:
            lines[FIRST_LINES:-LAST_LINES] = [b"..."]
        return [printable(line[: 2 * LINE_LENGTH]) for line in lines]
    start = data[: 4 * LINE_LENGTH]
    if len(data) % 4:
        return [f"(bytes) {start.hex(' ')}"]
    return [f"(int32) {' '.join(str(value) for (value,) in struct.iter_unpack('<i', start))}"]


def _without_repeats(lines: Sequence[bytes]) -> Iterator[bytes]:
    """Cut a run of equal lines short, so that the other side's answer stays in view."""
    for line, run in groupby(lines):
        count = len(list(run))
        yield from [line] * min(count, MAX_REPEATS)
        if count > MAX_REPEATS:
            yield f"... and {counted(count - MAX_REPEATS, 'more time')}".encode()
