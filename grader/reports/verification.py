"""Reports the results of `dreaming verify`, as text or JSON."""

import json
from collections import Counter

from rich.console import Console
from rich.padding import Padding
from rich.table import Column, Table
from rich.text import Text

from grader.common.text import pluralize, printable
from grader.judge.author_solutions import Verification
from grader.reports.cells import style_for_verdict
from grader.reports.conditions import print_judging_conditions
from grader.reports.failure_details import describe_failure
from grader.reports.json_and_csv import errors_to_json, judging_conditions_to_json, solution_to_json
from grader.scoring.expectations import AuthorResult, LabelMatch
from grader.scoring.points import round_points

MATCH_STYLES = {
    LabelMatch.AGREES: "green",
    LabelMatch.LOOSE: "yellow",
    LabelMatch.DISAGREES: "bold red",
    LabelMatch.UNLABELLED: "dim",
}


def render_verification_json(verification: Verification) -> bytes:
    document = judging_conditions_to_json(verification.task, verification.isolation)
    document["solutions"] = [
        solution_to_json(author_result.result, verification.task)
        | {
            "label": printable(author_result.author.label),
            "subtask_labels": {
                str(key): printable(label) for key, label in author_result.words.items()
            },
            "agreement": author_result.match.name.lower(),
            "reasons": [printable(reason) for reason in author_result.reasons],
        }
        for author_result in verification.author_results
    ]
    document["errors"] = errors_to_json(verification.errors)
    document["skipped"] = errors_to_json(
        solution for solution in verification.not_graded if solution.is_unsupported
    )
    return json.dumps(document).encode() + b"\n"


def print_verification(console: Console, verification: Verification) -> None:
    """Print the results of the task authors' solutions, and whether each is as expected.

    Each solution has a label, such as "wrong_answer", that states its expected result. The
    solutions that contradict their labels are explained after the list.
    """
    author_results = verification.author_results
    for author_result in author_results:
        console.print(_make_solution_heading(author_result))
        console.print(Padding(_format_subtask_verdicts(author_result), (0, 0, 0, 2), expand=False))
    for skipped in verification.not_graded:
        console.print(Text(printable(f"{skipped.name}: not judged: {skipped.cause}"), "dim"))
    console.print()
    for author_result in author_results:
        if author_result.match is LabelMatch.DISAGREES:
            name = (f"{printable(author_result.author.name)}: ", MATCH_STYLES[LabelMatch.DISAGREES])
            console.print(Text.assemble(name, printable("; ".join(author_result.reasons))))
            for failure in author_result.result.failures[:1]:
                cause = describe_failure(failure)
                console.print(Padding(cause, (0, 0, 0, 2), expand=False))
    print_judging_conditions(console, verification.task, verification.isolation)
    console.print(Text(_format_agreement_counts(verification), "bold"))


def _format_agreement_counts(verification: Verification) -> str:
    """Count the solutions that got the expected result, as in "3 solutions: 2 agree, ..."."""
    counts = Counter(author_result.match for author_result in verification.author_results)
    parts = [
        f"{counts[match]} {singular if counts[match] == 1 else plural}"
        for match, singular, plural in (
            (LabelMatch.AGREES, "agrees", "agree"),
            (LabelMatch.LOOSE, "fits a loose label", "fit a loose label"),
            (LabelMatch.DISAGREES, "disagrees", "disagree"),
        )
    ]
    if counts[LabelMatch.UNLABELLED]:
        parts.append(f"{counts[LabelMatch.UNLABELLED]} unlabelled")
    if verification.not_graded:
        parts.append(f"{len(verification.not_graded)} not judged")
    total = pluralize(counts.total() + len(verification.not_graded), "solution")
    return f"{total}: {', '.join(parts)}."


def _make_solution_heading(author_result: AuthorResult) -> Table:
    author, score = author_result.author, f"{round_points(author_result.result.score, 2):>6}"
    row = Table.grid(Column(ratio=1, overflow="fold"), Column(no_wrap=True), expand=True)
    name = Text(printable(author.name), "bold")
    if author.label and not author.name.startswith(f"{author.label}/"):
        name.append(f" ({printable(author.label)})", "not bold")
    row.add_row(
        name,
        Text.assemble(
            score, (f"{author_result.match.name.lower():>12}", MATCH_STYLES[author_result.match])
        ),
    )
    return row


def _format_subtask_verdicts(author_result: AuthorResult) -> Text:
    """Format a solution's verdict on each subtask, as in "1:AC 2:TLE(time_limit)".

    The brackets hold the authors' expected result for that subtask. They are left out if it is the
    same as for the whole solution.
    """
    cells = []
    for result in author_result.result.subtasks:
        verdict, label = result.verdict, author_result.words.get(result.subtask.id, "")
        cell = Text.assemble((f"{result.subtask.id}:", "dim"))
        cell.append(
            verdict.name if verdict else "-", style_for_verdict(verdict) if verdict else "dim"
        )
        if label and label != author_result.author.label:
            cell.append(f"({printable(label)})", "dim")
        cells.append(cell)
    return Text(" ").join(cells)
