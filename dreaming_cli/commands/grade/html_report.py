"""Writes the web pages of `grade --report`: one for the coach, and one per participant."""

from dataclasses import replace
from pathlib import Path

from dreaming_cli.commands.output import write_result
from grader.diagnosis.diagnoser import add_diagnoses
from grader.judge.session import Session
from grader.reports.console import print_status
from grader.reports.pages.site import (
    INDEX_FILE,
    STUDENTS_FOLDER,
    Pages,
    check_report_folder,
    render_task_pages,
)
from grader.scoring.scoreboard import Scoreboard


def write_pages(session: Session, scoreboard: Scoreboard, folder: Path) -> None:
    if not scoreboard.is_class:  # a class's attempts were already diagnosed during grading
        # The same --cmd may be given twice, but it gets only one page.
        rows = {row.participant.label: row for row in scoreboard.rows}
        scoreboard = add_diagnoses(session, replace(scoreboard, rows=tuple(rows.values())))
    save_pages(render_task_pages(scoreboard, folder), folder)


def save_pages(pages: Pages, folder: Path) -> None:
    check_report_folder(folder)
    (folder / STUDENTS_FOLDER).mkdir(parents=True, exist_ok=True)
    paths = []
    for path, content in pages:
        write_result(str(path), content)
        paths.append(path)
    student_pages = (
        paths[0] if len(paths) == 2 else f"a page for each student in {folder / STUDENTS_FOLDER}"
    )
    print_status(f"Wrote {folder / INDEX_FILE} and {student_pages}.")
