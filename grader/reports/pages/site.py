"""Writing the pages into a folder, without touching any file there that is not ours."""

import base64
import hashlib
import os
import re
import unicodedata
from collections.abc import Iterator, Mapping
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from grader.common.errors import GraderError
from grader.common.text import on_disk, printable
from grader.reports.class_report import PICKED
from grader.reports.contest_report import cell_text, total_text
from grader.reports.pages.coach import most_failed_cases, subtask_summaries
from grader.reports.pages.student import attempt_views, numbering
from grader.sandbox.untrusted_files import read_plain_file
from grader.scoring.contest_totals import Contest
from grader.scoring.points import round_points
from grader.scoring.scoreboard import Scoreboard, Standing
from grader.submissions.solutions import Participant
from grader.system.host import system
from grader.task.task import MIB, Task

INDEX, STUDENTS = "index.html", "students"
SIGNATURE = b'<meta name="generator" content="dreaming">'
NAME_BYTES = 120


def check_folder(folder: Path) -> None:
    """Refuse, before the work is done, a folder that the pages cannot go into."""
    for each in (folder, folder / STUDENTS):
        if os.path.lexists(each) and not each.is_dir():
            raise GraderError(f"{each} is not a folder", "choose another place for --report")
    if not _is_free(folder / INDEX):
        raise GraderError(f"will not overwrite {folder / INDEX}, which is not ours", "move it")
    nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise GraderError(f"cannot write to {nearest}", "choose another place for --report")


Pages = Iterator[tuple[Path, bytes]]


def pages(scoreboard: Scoreboard, folder: Path) -> Pages:
    """Yield each page's place and content. The coach's comes last."""
    site, about = _Site(folder), _about_task(scoreboard)
    for standing in scoreboard.rows:
        work = _about_work(standing, scoreboard.task)
        yield site.student_page(standing.participant, "student.html", about | work)
    yield site.index("coach.html", about | _about_results(scoreboard))


def contest_pages(contest: Contest, folder: Path) -> Pages:
    """Yield a page for each student with all their tasks, and then the coach's."""
    site, boards = _Site(folder), contest.scoreboards
    about = {
        name: _about_task(its) | {"suffix": f"-{number}", "level": 3}
        for number, (name, its) in enumerate(boards.items(), 1)
    }
    for total in contest.totals:
        told = {"told": total.student.remarks}
        sections = {
            name: site.section(
                "work.html", about[name] | _about_work(its, boards[name].task) | told
            )
            for name, its in total.standings.items()
            if its and its.attempts
        }
        values = {"contest": contest, "total": total, "sections": sections}
        yield site.student_page(total.student, "contest_student.html", values)
    sections = {
        name: site.section("results.html", about[name] | _about_results(its))
        for name, its in boards.items()
        if its.results
    }
    yield site.index("contest_coach.html", {"contest": contest, "sections": sections})


def _about_task(scoreboard: Scoreboard) -> dict[str, object]:
    task = scoreboard.task
    return {
        "task": task,
        "title": task.title,
        "rule": PICKED[scoreboard.pick],
        "on_cases": numbering(task) if task.toolkit.names_are_spoilers else str,
        "suffix": "",  # for ids, which must differ between the tasks on one page
        "level": 2,  # of the headings
    }


def _about_work(standing: Standing, task: Task) -> dict[str, object]:
    return {"standing": standing, "attempts": attempt_views(standing, task), "told": ()}


def _about_results(scoreboard: Scoreboard) -> dict[str, object]:
    return {
        "scoreboard": scoreboard,
        "subtask_summaries": subtask_summaries(scoreboard),
        "most_failed_cases": most_failed_cases(scoreboard),
    }


class _Site:
    """Renders the pages of one folder, and remembers where each student's lies."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._templates = _templates()
        self._links: dict[str, str] = {}
        self._taken: set[str] = set()

    def _render(self, template: str, values: Mapping[str, object]) -> str:
        return self._templates.get_template(template).render(values, links=self._links)

    def section(self, template: str, values: Mapping[str, object]) -> Markup:
        return Markup(self._render(template, values) + self._render("limits.html", values))

    def student_page(
        self, student: Participant, template: str, values: Mapping[str, object]
    ) -> tuple[Path, bytes]:
        name = _file_name(student, self._folder / STUDENTS, self._taken)
        self._links[student.label] = f"{STUDENTS}/{quote(name)}"
        return self._folder / STUDENTS / on_disk(name), self._render(template, values).encode()

    def index(self, template: str, values: Mapping[str, object]) -> tuple[Path, bytes]:
        script = self._render("sort.js", {})
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        values = {**values, "script": Markup(script), "script_hash": digest}
        return self._folder / INDEX, self._render(template, values).encode()


def _templates() -> Environment:
    def as_text(value: object) -> object:
        is_users = isinstance(value, str) and not isinstance(value, Markup)
        return printable(str(value), multiline=True) if is_users else value

    templates = Environment(
        loader=PackageLoader(__package__ or ""),
        autoescape=True,
        finalize=as_text,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "points": lambda points: round_points(points, 2),
        "mib": lambda size: size / MIB,
        "cell_text": cell_text,
        "total_text": total_text,
    }
    return templates


def _file_name(student: Participant, folder: Path, taken: set[str]) -> str:
    """Name a student's page, so that it is unique even on a disk that ignores letter case."""
    words = unicodedata.normalize("NFC", f"{student.name} {student.id}")
    kept = "".join(each if unicodedata.category(each)[0] in "LMN" else "-" for each in words)
    stem = re.sub("-+", "-", kept).strip("-").encode()[:NAME_BYTES].decode(errors="ignore")
    stem = system.storable_name(stem or "student")  # here, since the link must match
    name, number = f"{stem}.html", 1
    while name.casefold() in taken or not _is_free(folder / on_disk(name)):
        number += 1
        name = f"{stem}-{number}.html"
    taken.add(name.casefold())
    return name


def _is_free(path: Path) -> bool:
    return not os.path.lexists(path) or SIGNATURE in read_plain_file(path, 1000)
