"""What `stress` found on any task, for people and for programs."""

import codecs
import json
from collections.abc import Iterable, Iterator

from rich.console import Console
from rich.text import Text

from grader.common.frozen import frozen
from grader.common.text import printable
from grader.languages.executable import Program
from grader.reports.excerpts import print_excerpt, size_of
from grader.reports.failure_details import describe_failure, print_hints
from grader.reports.json_and_csv import failure_detail
from grader.scoring.results import Fault
from grader.stress.counterexample import Counterexample
from grader.stress.failure import fits_on_screen
from grader.stress.reduction import StopReason

UNVALIDATED = "No validator checked this input, so see that the statement allows it."
OUT_OF_TIME = "Shrinking ran out of time; --shrink-seconds gives it more."


def print_counterexample(console: Console, found: Counterexample, program: Program) -> None:
    heading = f"Failed on {found.origin}, which has {size_of(found.whole_first_text)}."
    if found.text != found.first_text:
        heading += f" Shrunk to {size_of(found.whole_text)}."
    console.print(Text(printable(heading)))
    print_excerpt(console, "Input", found.text, ", which -o FILE saves", found.whole_text)
    if found.answer is not None:
        print_excerpt(console, "Expected", found.answer, whole=found.whole_answer)
    if found.output:
        print_excerpt(console, "Output", found.output)
    console.print()
    console.print(describe_failure(found.result))
    print_hints(console, found.result, program.warnings)
    if not found.is_validated:
        console.print(UNVALIDATED, style="yellow")
    if found.obstacle:
        console.print(Text(printable(f"Not shrunk: {found.obstacle}."), "yellow"))
    elif found.stop_reason is StopReason.OUT_OF_TIME:
        console.print(OUT_OF_TIME, style="yellow")
    elif found.stop_reason is not StopReason.INTERRUPTED and not fits_on_screen(found.text):
        console.print("No smaller input that we tried is legal and fails too.", style="yellow")


@frozen
class LongString:
    """A string of a JSON document that may be too large to hold in memory."""

    blocks: Iterable[bytes]


def json_pieces(value: object) -> Iterator[str]:
    """Yield in pieces what `json.dumps` returns. A dict may hold a `LongString` at any depth."""
    if isinstance(value, LongString):
        yield '"'
        for text in codecs.iterdecode(value.blocks, "utf-8", "replace"):
            yield json.dumps(text)[1:-1]
        yield '"'
    elif isinstance(value, dict):
        yield "{"
        for index, (key, inner) in enumerate(value.items()):
            yield f"{', ' if index else ''}{json.dumps(key)}: "
            yield from json_pieces(inner)
        yield "}"
    else:
        yield json.dumps(value)


def counterexample_document(
    found: Counterexample, fault: Fault | None, program: Program
) -> dict[str, object]:
    return {
        "input": LongString(found.whole_text),
        "answer": LongString(found.whole_answer or ()),
        "output": found.output.decode(errors="replace"),
        "verdict": found.result.verdict.name,
        "detail": failure_detail(found.result, program.warnings),
        "origin": printable(found.origin),
        "bytes_before": sum(map(len, found.whole_first_text)),
        "shrinking": found.stop_reason.value,
        "not_shrunk_because": printable(found.obstacle),
        "unvalidated": not found.is_validated,
        "needs": found.needs,
        "fault": fault and {"place": fault.place, "what": fault.what, "source": fault.source},
        "plan": None,
    }
