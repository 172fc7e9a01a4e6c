"""`grade --report`: writing the coach's page, and one for each participant."""

from dataclasses import replace
from pathlib import Path

from dreaming_cli.commands.output import write_result
from grader.diagnosis.diagnoser import with_diagnoses
from grader.judge.session import Session
from grader.reports.console import inform
from grader.reports.pages.site import (
    INDEX_FILE,
    STUDENTS_FOLDER,
    Pages,
    check_report_folder,
    task_pages,
)
from grader.scoring.scoreboard import Scoreboard


def write_pages(session: Session, scoreboard: Scoreboard, folder: Path) -> None:
    if not scoreboard.is_class:  # whose attempts were diagnosed as they were graded
        rows = {row.participant.label: row for row in scoreboard.rows}  # a --cmd may come twice
        scoreboard = with_diagnoses(session, replace(scoreboard, rows=tuple(rows.values())))
    save_pages(task_pages(scoreboard, folder), folder)


def save_pages(made: Pages, folder: Path) -> None:
    check_report_folder(folder)
    (folder / STUDENTS_FOLDER).mkdir(parents=True, exist_ok=True)
    places = []
    for place, content in made:
        write_result(str(place), content)
        places.append(place)
    each = (
        places[0] if len(places) == 2 else f"a page for each student in {folder / STUDENTS_FOLDER}"
    )
    inform(f"Wrote {folder / INDEX_FILE} and {each}.")
