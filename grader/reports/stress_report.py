"""Reports the failing input that `stress` found, as text or as JSON, for any task."""

import codecs
import json
from collections.abc import Iterable, Iterator
from itertools import groupby

from rich.console import Console
from rich.text import Text

from grader.common.frozen import frozen
from grader.common.text import printable
from grader.languages.executable import Program
from grader.reports.excerpts import describe_size, print_excerpt
from grader.reports.failure_details import describe_failure, print_warnings_and_advice
from grader.reports.json_and_csv import format_failure_detail
from grader.reports.single_run import print_streams
from grader.scoring.results import Fault
from grader.stress.counterexample import Counterexample
from grader.stress.failure import fits_on_screen
from grader.stress.reduction import StopReason
from grader.task.task import Task
from grader.tasktypes.transcript import Transcript

UNVALIDATED_WARNING = "No validator checked this input, so make sure that the statement allows it."
OUT_OF_TIME_WARNING = "Shrinking ran out of time. For a smaller input, raise --shrink-seconds."
# An input of up to this size is easy to follow by hand, so more shrinking is not worth suggesting.
TINY_BYTES = 64


def print_counterexample(
    console: Console, example: Counterexample, program: Program, task: Task
) -> None:
    heading = (
        f"Failed on {example.origin}, which has {describe_size(example.original_text_blocks)}."
    )
    size = describe_size(example.text_blocks)
    if size != describe_size(example.original_text_blocks):
        heading += f" Shrunk to {size}."
    elif example.text != example.original_text:
        heading += " Its values were made smaller."
    console.print(Text(printable(heading)))
    print_excerpt(console, "Input", example.text, ", which -o FILE saves", example.text_blocks)
    if example.answer is not None:
        print_excerpt(console, "Expected", example.answer, whole=example.answer_blocks)
    if example.interaction:
        print_streams(console, example.interaction, task)
    elif example.output:
        print_excerpt(console, "Output", example.output)
    console.print()
    console.print(describe_failure(example.result))
    print_warnings_and_advice(console, example.result, program.warnings)
    if not example.is_validated:
        console.print(UNVALIDATED_WARNING, style="yellow")
    if example.not_shrunk_because:
        console.print(Text(printable(f"Not shrunk: {example.not_shrunk_because}."), "yellow"))
    elif needs_more_shrinking(example):
        console.print(OUT_OF_TIME_WARNING, style="yellow")
    elif example.stop_reason is not StopReason.INTERRUPTED and not fits_on_screen(example.text):
        console.print("We found no smaller legal input that fails in the same way.", style="yellow")


def needs_more_shrinking(example: Counterexample) -> bool:
    """Return whether shrinking ran out of time before the input became tiny."""
    is_tiny = len(example.text) <= TINY_BYTES and fits_on_screen(example.text)
    return example.stop_reason is StopReason.OUT_OF_TIME and not is_tiny


@frozen
class LongString:
    """A JSON string that is written block by block, because it may not fit in memory."""

    blocks: Iterable[bytes]


def stream_json(value: object) -> Iterator[str]:
    """Yield the text of `json.dumps(value)` in pieces. Nested dicts may hold a `LongString`."""
    if isinstance(value, LongString):
        yield '"'
        for text in codecs.iterdecode(value.blocks, "utf-8", "replace"):
            yield json.dumps(text)[1:-1]
        yield '"'
    elif isinstance(value, dict):
        yield "{"
        for index, (key, item) in enumerate(value.items()):
            yield f"{', ' if index else ''}{json.dumps(key)}: "
            yield from stream_json(item)
        yield "}"
    else:
        yield json.dumps(value)


def counterexample_to_json(
    example: Counterexample, fault: Fault | None, program: Program
) -> dict[str, object]:
    """Return the "failure" object of the JSON report."""
    logged_run = example.interaction and example.interaction.logged_run
    return {
        "input": LongString(example.text_blocks),
        "answer": LongString(example.answer_blocks or ()),
        "output": example.output.decode(errors="replace"),
        "verdict": example.result.verdict.name,
        "detail": format_failure_detail(example.result, program.warnings),
        "origin": printable(example.origin),
        "bytes_before": sum(map(len, example.original_text_blocks)),
        "shrinking": example.stop_reason.value,
        "not_shrunk_because": printable(example.not_shrunk_because),
        "unvalidated": not example.is_validated,
        "needs": example.required_traits,
        "fault": fault and {"place": fault.place, "what": fault.what, "source": fault.source},
        "plan": None,
        **(_dialogue_fields(logged_run[1]) if logged_run else {}),
    }


def _dialogue_fields(transcript: Transcript) -> dict[str, object]:
    """Return the JSON fields for the messages between the solution and the interactor.

    If there are very many messages, only the first and last ones are included.
    """
    turns = [
        {
            "from": "solution" if from_solution else "judge",
            "process": process,
            "text": b"".join(message.data for message in turn).decode(errors="backslashreplace"),
        }
        for (process, from_solution), turn in groupby(
            [*transcript.first_messages, *transcript.last_messages],
            lambda message: (message.process, message.from_solution),
        )
    ]
    return {"dialogue": turns, "dialogue_omitted_bytes": transcript.omitted_bytes}
