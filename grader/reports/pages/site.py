"""Renders the report's web pages, and picks file names that never overwrite the user's files."""

import base64
import hashlib
import os
import re
import unicodedata
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from grader.common.errors import GraderError
from grader.common.text import pluralize, printable, to_storable_file_name
from grader.reports.cells import format_memory, format_passed, format_seconds
from grader.reports.class_report import PICK_DESCRIPTIONS, describe_class_flags
from grader.reports.conditions import format_assumptions_heading
from grader.reports.contest_report import describe_weights, format_total, list_contest_assumptions
from grader.reports.pages.coach import (
    describe_suspect_cases,
    find_most_failed_cases,
    summarize_subtasks,
)
from grader.reports.pages.scoreboard_grid import (
    fraction_earned,
    make_class_grid,
    make_contest_grid,
    make_task_cell,
)
from grader.reports.pages.student import (
    describe_counted_attempts,
    list_counted_subtasks,
    make_attempt_views,
    make_case_name_hider,
)
from grader.sandbox.untrusted_files import read_plain_file
from grader.scoring.contest_totals import Contest
from grader.scoring.points import round_for_display
from grader.scoring.scoreboard import Scoreboard, Standing
from grader.scoring.suspect_cases import find_suspect_cases
from grader.submissions.solutions import Participant
from grader.system.host import system
from grader.task.task import MIB

INDEX_FILE, STUDENTS_FOLDER = "index.html", "students"
GENERATOR_TAG = b'<meta name="generator" content="dreaming">'
MAX_FILE_NAME_BYTES = 120


def check_report_folder(folder: Path) -> None:
    """Raise `GraderError` if the pages cannot be written to `folder`. Call this before grading."""
    for path in (folder, folder / STUDENTS_FOLDER):
        if os.path.lexists(path) and not path.is_dir():
            raise GraderError(
                f"cannot write the report, because {path} is not a folder",
                "give --report the path of a new folder",
            )
    if not _may_overwrite(folder / INDEX_FILE):
        raise GraderError(
            f"will not overwrite {folder / INDEX_FILE}, because dreaming did not write it",
            "move that file, or give --report the path of a new folder",
        )
    existing_parent = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not (existing_parent.is_dir() and os.access(existing_parent, os.W_OK)):
        raise GraderError(
            f"cannot write to {existing_parent}", "give --report a folder that you can write to"
        )


Pages = Iterator[tuple[Path, bytes]]


def render_task_pages(scoreboard: Scoreboard, folder: Path) -> Pages:
    """Yield the path and content of each student's page, and then of the coach's page."""
    renderer, context = _PageRenderer(folder), _make_task_template_values(scoreboard)
    has_score = not scoreboard.task.uses_contestant_tests
    context |= {
        "assumptions": scoreboard.task.provenance.assumptions,
        "assumptions_heading": format_assumptions_heading(has_score=has_score),
        "flag_notes": describe_class_flags([scoreboard]),
    }
    for standing in scoreboard.rows:
        student_context = _make_student_template_values(standing, scoreboard)
        yield renderer.render_student_page(
            standing.participant, "student.html", context | student_context
        )
    context["suspect_notes"] = describe_suspect_cases({"": scoreboard})
    yield renderer.render_coach_page(
        "coach.html", context | _make_class_template_values(scoreboard)
    )


def render_contest_pages(contest: Contest, folder: Path) -> Pages:
    """Yield the path and content of every web page in a contest's report.

    Each student gets one page that covers all the tasks. The coach's overview page comes last.
    """
    renderer, scoreboards = _PageRenderer(folder), contest.scoreboards
    task_contexts = {
        name: _make_task_template_values(scoreboard)
        | {"id_suffix": f"-{number}", "heading_level": 3}
        for number, (name, scoreboard) in enumerate(scoreboards.items(), 1)
    }
    contest_context: dict[str, object] = {
        "contest": contest,
        "weight_notes": describe_weights(contest),
        "assumptions": list_contest_assumptions(contest),
        "assumptions_heading": format_assumptions_heading(has_score=True),
        "flag_notes": describe_class_flags(scoreboards.values()),
    }
    for total in contest.totals:
        sections = {}
        for name, standing in total.standings.items():
            if standing and standing.attempts:
                context = task_contexts[name] | _make_student_template_values(
                    standing, scoreboards[name]
                )
                context["remarks_shown_above"] = total.student.remarks
                sections[name] = renderer.render_task_section("work.html", context)
        context = contest_context | {"total": total, "sections": sections}
        yield renderer.render_student_page(total.student, "contest_student.html", context)
    sections = {
        name: renderer.render_task_section(
            "results.html", task_contexts[name] | _make_class_template_values(board)
        )
        for name, board in scoreboards.items()
        if board.results
    }
    context = contest_context | {
        "sections": sections,
        "grid": make_contest_grid(contest),
        "id_suffix": "",
        "suspect_notes": describe_suspect_cases(scoreboards),
    }
    yield renderer.render_coach_page("contest_coach.html", context)


def _make_task_template_values(scoreboard: Scoreboard) -> dict[str, object]:
    task = scoreboard.task
    suspects = find_suspect_cases(scoreboard) if scoreboard.is_class else []
    return {
        "task": task,
        "title": task.title,
        "has_score": not task.uses_contestant_tests,
        "hide_case_names": make_case_name_hider(task) if task.toolkit.names_are_spoilers else str,
        "suspect_names": {suspect.case.name for suspect in suspects},
        "id_suffix": "",  # keeps HTML ids unique when one page has several tasks
        "heading_level": 2,
    }


def _make_student_template_values(standing: Standing, scoreboard: Scoreboard) -> dict[str, object]:
    return {
        "standing": standing,
        "attempts": make_attempt_views(standing, scoreboard.task),
        "counted_subtasks": list_counted_subtasks(standing),
        "pick_description": describe_counted_attempts(standing, scoreboard.pick),
        "remarks_shown_above": (),
    }


def _make_class_template_values(scoreboard: Scoreboard) -> dict[str, object]:
    return {
        "scoreboard": scoreboard,
        "grid": make_class_grid(scoreboard),
        "pick_description": PICK_DESCRIPTIONS[scoreboard.pick],
        "subtask_summaries": []
        if scoreboard.task.uses_contestant_tests
        else summarize_subtasks(scoreboard),
        "most_failed_cases": find_most_failed_cases(scoreboard),
    }


class _PageRenderer:
    """Renders the pages of one report, and records the link to each student's page."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._templates = _make_jinja_environment()
        self._links: dict[str, str] = {}
        self._used_names: set[str] = set()

    def _render_template(self, template: str, context: Mapping[str, object]) -> str:
        return self._templates.get_template(template).render(context, links=self._links)

    def render_task_section(self, template: str, context: Mapping[str, object]) -> Markup:
        return Markup(
            self._render_template(template, context) + self._render_template("limits.html", context)
        )

    def render_student_page(
        self, student: Participant, template: str, context: Mapping[str, object]
    ) -> tuple[Path, bytes]:
        name = _choose_unique_page_name(student, self._folder / STUDENTS_FOLDER, self._used_names)
        self._links[student.label] = f"{STUDENTS_FOLDER}/{quote(name)}"
        path = self._folder / STUDENTS_FOLDER / to_storable_file_name(name)
        return path, self._render_template(template, context).encode()

    def render_coach_page(self, template: str, context: Mapping[str, object]) -> tuple[Path, bytes]:
        script = self._render_template("sort.js", {})
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        context = {**context, "script": Markup(script), "script_hash": digest}
        return self._folder / INDEX_FILE, self._render_template(template, context).encode()


@cache
def _make_jinja_environment() -> Environment:
    def escape_control_codes(value: object) -> object:
        is_plain_text = isinstance(value, str) and not isinstance(value, Markup)
        return printable(str(value), multiline=True) if is_plain_text else value

    templates = Environment(
        loader=PackageLoader(__package__ or ""),
        autoescape=True,
        finalize=escape_control_codes,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "points": round_for_display,
        "seconds": format_seconds,
        "memory": format_memory,
        "mib": lambda size: size / MIB,
        "pluralize": pluralize,
        "passed": format_passed,
        "total_points": format_total,
    }
    templates.globals |= {"fraction_earned": fraction_earned, "make_task_cell": make_task_cell}
    return templates


def _choose_unique_page_name(student: Participant, folder: Path, used_names: set[str]) -> str:
    """Return a file name for a student's page that is unique even on a case-insensitive disk."""
    identity = unicodedata.normalize("NFC", f"{student.name} {student.id}")
    slug = "".join(char if unicodedata.category(char)[0] in "LMN" else "-" for char in identity)
    stem = re.sub("-+", "-", slug).strip("-").encode()[:MAX_FILE_NAME_BYTES].decode(errors="ignore")
    # Adjust the name for the file system now, so that the link matches the file.
    stem = system.to_legal_file_name(stem or "student")
    name, number = f"{stem}.html", 1
    while name.casefold() in used_names or not _may_overwrite(folder / to_storable_file_name(name)):
        number += 1
        name = f"{stem}-{number}.html"
    used_names.add(name.casefold())
    return name


def _may_overwrite(path: Path) -> bool:
    """Return whether `path` does not exist, or is a page that this program wrote earlier."""
    return not os.path.lexists(path) or GENERATOR_TAG in read_plain_file(path, 1000)
