"""The report of `verify`, for people and for programs."""

import json
from collections import Counter

from rich.console import Console
from rich.padding import Padding
from rich.table import Column, Table
from rich.text import Text

from grader.judge.verify import Finding, Fit, Verification
from grader.reports.cells import verdict_style
from grader.reports.conditions import print_conditions
from grader.reports.data import report_document, solution_document
from grader.reports.failures import describe_outcome
from grader.scoring.points import tidy
from grader.text import counted, printable

STYLES = {
    Fit.AGREES: "green",
    Fit.LOOSE: "yellow",
    Fit.DISAGREES: "bold red",
    Fit.UNLABELLED: "dim",
}


def verification_json(verification: Verification) -> bytes:
    report = verification.report
    document = report_document(report)
    document["solutions"] = [
        solution_document(finding.result, report.task)
        | {
            "label": printable(finding.author.label),
            "subtask_labels": {str(key): printable(word) for key, word in finding.words.items()},
            "agreement": finding.fit.name.lower(),
            "reasons": [printable(reason) for reason in finding.reasons],
        }
        for finding in verification.findings
    ]
    for key, unsupported in (("errors", False), ("skipped", True)):
        document[key] = [
            {"name": printable(each.name), "error": printable(each.cause)}
            for each in report.not_graded
            if each.is_unsupported == unsupported
        ]
    return json.dumps(document).encode() + b"\n"


def print_verification(console: Console, verification: Verification) -> None:
    """Two lines for each solution, then those that disagree, and the counts."""
    report, findings = verification.report, verification.findings
    for finding in findings:
        console.print(_heading(finding))
        console.print(Padding(_subtask_strip(finding), (0, 0, 0, 2), expand=False))
    for skipped in report.not_graded:
        console.print(Text(printable(f"{skipped.name}: not judged: {skipped.cause}"), "dim"))
    console.print()
    for finding in findings:
        if finding.fit is Fit.DISAGREES:
            name = (f"{printable(finding.author.name)}: ", STYLES[Fit.DISAGREES])
            console.print(Text.assemble(name, printable("; ".join(finding.reasons))))
            for failure in finding.result.failures[:1]:
                cause = describe_outcome(failure.outcome, failure.case.name)
                console.print(Padding(cause, (0, 0, 0, 2), expand=False))
    print_conditions(console, report.task, report.sandbox)
    counts = Counter(finding.fit for finding in findings)
    parts = [
        f"{counts[Fit.AGREES]} agree",
        f"{counts[Fit.LOOSE]} fit a loose label",
        f"{counts[Fit.DISAGREES]} disagree",
        *[f"{counts[Fit.UNLABELLED]} have no label"] * bool(counts[Fit.UNLABELLED]),
        *[f"{len(report.not_graded)} not judged"] * bool(report.not_graded),
    ]
    total = counted(len(findings) + len(report.not_graded), "solution")
    console.print(Text(f"{total}: {', '.join(parts)}.", "bold"))


def _heading(finding: Finding) -> Table:
    author, score = finding.author, f"{tidy(finding.result.score, 2):>6}"
    row = Table.grid(Column(ratio=1, overflow="fold"), Column(no_wrap=True), expand=True)
    name = Text(printable(author.name), "bold")
    if author.label and not author.name.startswith(f"{author.label}/"):
        name.append(f" ({printable(author.label)})", "not bold")
    row.add_row(
        name, Text.assemble(score, (f"{finding.fit.name.lower():>12}", STYLES[finding.fit]))
    )
    return row


def _subtask_strip(finding: Finding) -> Text:
    """Each subtask's verdict, with its own label where that is not the solution's."""
    cells = []
    for result in finding.result.subtasks:
        verdict, word = result.verdict, finding.words.get(result.subtask.id, "")
        cell = Text.assemble((f"{result.subtask.id}:", "dim"))
        cell.append(verdict.name if verdict else "-", verdict_style(verdict) if verdict else "dim")
        if word and word != finding.author.label:
            cell.append(f"({printable(word)})", "dim")
        cells.append(cell)
    return Text(" ").join(cells)
