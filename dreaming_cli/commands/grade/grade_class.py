"""`grade --class`: from a download of submissions to the scores."""

import contextlib
import sys
from dataclasses import dataclass
from pathlib import Path

import click

from dreaming_cli.commands.grade.html_report import looker_for, publish
from dreaming_cli.commands.grade.presentation import Presentation, exit_code
from dreaming_cli.commands.output import write_result
from grader.diagnosis.marking import Marking
from grader.diagnosis.standings import Pick, Standings, standings_of
from grader.judge.selection import Selection
from grader.judge.session import Jury
from grader.judge.store import Store
from grader.reports.classes import class_csv, class_json, print_class
from grader.reports.console import live_progress, make_console, warn
from grader.submissions.students import read_class
from grader.text import printable


@dataclass(frozen=True)
class ClassChoice:
    path: Path
    pick: str | None
    fresh: bool


def grade_class(
    choice: ClassChoice, jury: Jury, selection: Selection, jobs: int, presentation: Presentation
) -> int:
    task, workspace = jury.task, jury.workspace
    pick = Pick(choice.pick or Pick.SUBTASKS)
    students, warnings = read_class(choice.path, task, workspace.scratch, presentation.targets)
    for warning in warnings:
        warn(warning)
    store = Store(jury, selection, fresh=choice.fresh)
    looker = looker_for(jury) if presentation.pages else None
    marking = Marking(
        jury, [each for one in students for each in one.attempts], selection, store, looker
    )

    def so_far() -> Standings:
        found = standings_of(students, marking.marks, task, pick)
        return Standings(workspace.sandbox, task, pick, tuple(found))

    console = make_console(sys.stdout if presentation.is_for_people else sys.stderr)
    try:
        with live_progress(with_estimate=True) as progress:
            marking.run(jobs, progress)
    except KeyboardInterrupt:
        with contextlib.suppress(OSError, SystemExit):  # the terminal may be gone
            known = so_far()
            if any(each.result for each in known.students):
                print_class(console, known)
            again = "Without --fresh, the" if choice.fresh else "The"
            click.echo(f"Interrupted. {again} same command goes on from here.", err=True)
        raise
    standings = so_far()
    graded = [each.result for each in standings.students if each.result]
    try:
        if presentation.csv and (graded or presentation.csv == "-"):
            write_result(presentation.csv, class_csv(standings))
    finally:  # neither a failed file nor a closed pipe may cost the other its report
        if presentation.as_json:
            for piece in class_json(standings):
                write_result(None, piece)
        elif presentation.is_for_people:
            print_class(console, standings)
    if presentation.pages and graded:
        publish(standings, presentation.pages)
    errors = [(each.student, error) for each in standings.students for error in each.errors]
    for student, error in errors:
        click.echo(printable(f"Error: {student.label}/{error.name}: {error.cause}"), err=True)
    if not graded:
        click.echo(
            printable(f"Error: nobody in {choice.path} was graded, so no file was written"),
            err=True,
        )
    if errors or not graded:
        return 2
    return int(len(graded) < len(students)) or exit_code(standings.scoreboard())
