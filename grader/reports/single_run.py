"""Prints the report of `dreaming run`: what the program printed, and then its verdict."""

import struct
import threading
from collections.abc import Iterator, Sequence
from itertools import groupby

from rich.console import Console
from rich.segment import Segment, Segments
from rich.text import Text

from grader.common.text import pluralize, printable, truncate
from grader.judge.one_case import RunResult
from grader.reports.cells import format_memory, format_seconds, style_for_verdict
from grader.reports.failure_details import describe_failure, print_warnings_and_advice
from grader.task.task import Task
from grader.tasktypes.protocols import needs_answer
from grader.tasktypes.transcript import CapturedRun, Message, Transcript
from grader.verdicts.verdict import CaseResult

MAX_ANSWER_BYTES = 2000
NO_ANSWER = "No answer to check against"
MAX_REPEATS = 5
MAX_LINE_LENGTH = 200
FIRST_LINES, LAST_LINES = 150, 30  # how many lines of a long dialogue are shown


class LiveOutput:
    """Prints a program's output as it arrives, in colour to set it apart from typed text."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._lock = threading.Lock()

    def show(self, text: str, is_stderr: bool) -> None:
        safe_text = Text(printable(text, multiline=True), "dim" if is_stderr else "cyan")
        with self._lock:
            self._console.print(safe_text, end="", soft_wrap=True)


def print_streams(console: Console, run_result: RunResult, task: Task) -> None:
    """Print the program's stderr and output, and then the expected answer.

    For an interactive task, the messages to and from the judge replace the expected answer.
    """
    runs = run_result.transcript.runs
    is_multi_process = len({run.process for run in runs}) > 1
    for number, run in enumerate(runs, 1):
        title_suffix = f" of process {run.process}" if is_multi_process else f" of run {number}"
        _print_captured_run(console, run, title_suffix if len(runs) > 1 else "")
    if task.type.is_interactive:
        _print_dialogue(console, run_result, is_multi_process)
        return
    if not any(run.outputs for run in runs):
        console.print(Text("No output", "bold"))
    case = run_result.result.case
    if case.is_checked and (needs_answer(task.checker) or case.answer.stat().st_size):
        with case.answer.open("rb") as answer:
            _print_titled_text(
                console, "Expected", answer.read(MAX_ANSWER_BYTES), answer.seek(0, 2)
            )


def _print_captured_run(console: Console, run: CapturedRun, title_suffix: str) -> None:
    if run.stderr_tail:
        cut_note = f", its last {len(run.stderr_tail) >> 10} KiB" if run.is_stderr_cut else ""
        _print_titled_text(console, f"Standard error{title_suffix}{cut_note}", run.stderr_tail)
    for destination, (start, size) in run.outputs.items():
        title = "Output" if destination == "standard output" else f"Output in {destination}"
        _print_titled_text(console, title + title_suffix, start, size)


def print_verdict(console: Console, result: CaseResult, warnings: Sequence[str]) -> None:
    """Print the run's time, memory and verdict. A failure also gets its cause and advice."""
    verdict, usage = result.verdict, result.usage
    figures = f"{format_seconds(usage.cpu_seconds)}  {format_memory(usage)}"
    if result.cause:
        console.print(Text(f"Used: {figures}", "dim"))
        console.print(describe_failure(result))
        print_warnings_and_advice(console, result, warnings)
        return
    heading = Text(f"{verdict.name} ({verdict.value})", style_for_verdict(verdict))
    heading = Text(NO_ANSWER, "yellow") if result.is_unchecked else heading
    console.print(Text.assemble(heading, f"  {figures}  on {printable(result.case.name)}"))


def _print_titled_text(console: Console, title: str, text: bytes, total_size: int = 0) -> None:
    """Print `text` under a title. `total_size` is its full size, if it has been truncated."""
    console.print(Text(printable(title), "bold"))
    safe_text = printable(text.removesuffix(b"\n"), multiline=True)
    console.print(Segments([Segment(f"{safe_text}\n")]), crop=False)
    if total_size > len(text):
        console.print(Text(f"... {pluralize(total_size - len(text), 'more byte')}", "dim"))


def _print_dialogue(console: Console, run_result: RunResult, is_multi_process: bool) -> None:
    if not run_result.logged_run:
        note = "The dialogue cannot be shown, because the judge fails when it is recorded."
        console.print(Text(note, "dim"))
        return
    result, transcript = run_result.logged_run
    print_messages(console, transcript, is_multi_process)
    if result.verdict is not run_result.result.verdict:
        note = f"This dialogue is from a second run, which ended as {result.verdict.name}."
        console.print(Text(note, "yellow"))


def print_messages(console: Console, transcript: Transcript, is_multi_process: bool) -> None:
    console.print(Text("Dialogue", "bold"))
    for line in format_dialogue_excerpt(transcript, is_multi_process):
        console.print(line, soft_wrap=True)


def format_dialogue_excerpt(transcript: Transcript, is_multi_process: bool) -> list[Text]:
    lines = list(
        _format_dialogue_lines(
            [*transcript.first_messages, *transcript.last_messages], is_multi_process
        )
    )
    if len(lines) > FIRST_LINES + LAST_LINES or transcript.omitted_bytes:
        gap = Text(f"... {pluralize(transcript.total_bytes, 'byte')} were exchanged in all", "dim")
        lines[FIRST_LINES:-LAST_LINES] = [gap]
    return lines or [Text("Neither side sent anything.", "dim")]


def _format_dialogue_lines(messages: Sequence[Message], is_multi_process: bool) -> Iterator[Text]:
    is_binary = any(b"\0" in message.data for message in messages)
    turns = groupby(messages, lambda message: (message.process, message.from_solution))
    for (process, from_solution), turn in turns:
        speaker = ("you" if from_solution else "judge").rjust(5)
        if is_multi_process:
            speaker += f" [{process}]"
        for line in _decode_message(b"".join(message.data for message in turn), is_binary):
            style = "cyan" if from_solution else "dim"
            yield Text.assemble((f"{speaker}: ", style), truncate(line, MAX_LINE_LENGTH))


def _decode_message(data: bytes, is_binary: bool) -> list[str]:
    """Convert a message of an interactive task to printable lines.

    Binary data is shown as 32-bit integers if possible, because IOI stubs often send raw integers.
    """
    if not is_binary:
        lines = list(_collapse_repeats(data.splitlines()))
        if len(lines) > FIRST_LINES + LAST_LINES:
            lines[FIRST_LINES:-LAST_LINES] = [b"..."]
        return [printable(line[: 2 * MAX_LINE_LENGTH]) for line in lines]
    start = data[: 4 * MAX_LINE_LENGTH]
    if len(data) % 4:
        return [f"(bytes) {start.hex(' ')}"]
    return [f"(int32) {' '.join(str(value) for (value,) in struct.iter_unpack('<i', start))}"]


def _collapse_repeats(lines: Sequence[bytes]) -> Iterator[bytes]:
    """Shorten many equal lines in a row to a few, followed by "... and 95 more times"."""
    for line, repeats in groupby(lines):
        count = len(list(repeats))
        yield from [line] * min(count, MAX_REPEATS)
        if count > MAX_REPEATS:
            yield f"... and {pluralize(count - MAX_REPEATS, 'more time')}".encode()
