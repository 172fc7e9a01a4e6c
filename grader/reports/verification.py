"""The report of `verify`, for people and for programs."""

import json
from collections import Counter

from rich.console import Console
from rich.padding import Padding
from rich.table import Column, Table
from rich.text import Text

from grader.common.text import counted, printable
from grader.judge.author_solutions import Verification
from grader.reports.cells import verdict_style
from grader.reports.conditions import print_conditions
from grader.reports.failure_details import describe_failure
from grader.reports.json_and_csv import conditions_document, error_documents, solution_document
from grader.scoring.expectations import AuthorResult, Match
from grader.scoring.points import round_points

STYLES = {
    Match.AGREES: "green",
    Match.LOOSE: "yellow",
    Match.DISAGREES: "bold red",
    Match.UNLABELLED: "dim",
}


def verification_json(verification: Verification) -> bytes:
    document = conditions_document(verification.task, verification.isolation)
    document["solutions"] = [
        solution_document(checked.result, verification.task)
        | {
            "label": printable(checked.author.label),
            "subtask_labels": {str(key): printable(word) for key, word in checked.words.items()},
            "agreement": checked.match.name.lower(),
            "reasons": [printable(reason) for reason in checked.reasons],
        }
        for checked in verification.author_results
    ]
    document["errors"] = error_documents(verification.errors)
    document["skipped"] = error_documents(
        each for each in verification.not_graded if each.is_unsupported
    )
    return json.dumps(document).encode() + b"\n"


def print_verification(console: Console, verification: Verification) -> None:
    """Print two lines for each solution, then those that disagree, and the counts."""
    author_results = verification.author_results
    for checked in author_results:
        console.print(_heading(checked))
        console.print(Padding(_subtask_strip(checked), (0, 0, 0, 2), expand=False))
    for skipped in verification.not_graded:
        console.print(Text(printable(f"{skipped.name}: not judged: {skipped.cause}"), "dim"))
    console.print()
    for checked in author_results:
        if checked.match is Match.DISAGREES:
            name = (f"{printable(checked.author.name)}: ", STYLES[Match.DISAGREES])
            console.print(Text.assemble(name, printable("; ".join(checked.reasons))))
            for failure in checked.result.failures[:1]:
                cause = describe_failure(failure)
                console.print(Padding(cause, (0, 0, 0, 2), expand=False))
    print_conditions(console, verification.task, verification.isolation)
    counts = Counter(checked.match for checked in author_results)
    parts = [
        f"{counts[Match.AGREES]} agree",
        f"{counts[Match.LOOSE]} fit a loose label",
        f"{counts[Match.DISAGREES]} disagree",
    ]
    if counts[Match.UNLABELLED]:
        parts.append(f"{counts[Match.UNLABELLED]} unlabelled")
    if verification.not_graded:
        parts.append(f"{len(verification.not_graded)} not judged")
    total = counted(len(author_results) + len(verification.not_graded), "solution")
    console.print(Text(f"{total}: {', '.join(parts)}.", "bold"))


def _heading(checked: AuthorResult) -> Table:
    author, score = checked.author, f"{round_points(checked.result.score, 2):>6}"
    row = Table.grid(Column(ratio=1, overflow="fold"), Column(no_wrap=True), expand=True)
    name = Text(printable(author.name), "bold")
    if author.label and not author.name.startswith(f"{author.label}/"):
        name.append(f" ({printable(author.label)})", "not bold")
    row.add_row(
        name, Text.assemble(score, (f"{checked.match.name.lower():>12}", STYLES[checked.match]))
    )
    return row


def _subtask_strip(checked: AuthorResult) -> Text:
    """Show each subtask's verdict, with its own label where that is not the solution's."""
    cells = []
    for result in checked.result.subtasks:
        verdict, word = result.verdict, checked.words.get(result.subtask.id, "")
        cell = Text.assemble((f"{result.subtask.id}:", "dim"))
        cell.append(verdict.name if verdict else "-", verdict_style(verdict) if verdict else "dim")
        if word and word != checked.author.label:
            cell.append(f"({printable(word)})", "dim")
        cells.append(cell)
    return Text(" ").join(cells)
