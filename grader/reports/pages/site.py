"""Writing the pages into a folder, without touching any file there that is not ours."""

import base64
import hashlib
import os
import re
import unicodedata
from collections.abc import Callable, Iterator
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from grader.errors import GraderError
from grader.reports.classes import PICKED
from grader.reports.pages.coach import most_failed_cases, subtask_summaries
from grader.reports.pages.student import attempt_views, numbering
from grader.sandbox.folders import read_plain_file
from grader.scoring.points import round_points
from grader.scoring.scoreboard import Scoreboard
from grader.submissions.solutions import Participant
from grader.task.task import MIB
from grader.text import on_disk, printable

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


def pages(scoreboard: Scoreboard, folder: Path) -> Iterator[tuple[Path, bytes]]:
    """Yield each page's place and content. The coach's comes last."""
    task = scoreboard.task
    templates = _templates(numbering(task) if task.toolkit.names_are_spoilers else str)
    common = {
        "task": task,
        "title": task.title,
        "rule": PICKED[scoreboard.pick],
    }
    links: dict[str, str] = {}
    taken: set[str] = set()
    for standing in scoreboard.rows:
        name = _file_name(standing.participant, folder / STUDENTS, taken)
        links[standing.participant.label] = f"{STUDENTS}/{quote(name)}"
        page = templates.get_template("student.html")
        text = page.render(common, standing=standing, attempts=attempt_views(standing, task))
        yield folder / STUDENTS / on_disk(name), text.encode()
    script = templates.get_template("sort.js").render()
    text = templates.get_template("coach.html").render(
        common,
        scoreboard=scoreboard,
        links=links,
        subtask_summaries=subtask_summaries(scoreboard),
        most_failed_cases=most_failed_cases(scoreboard),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    yield folder / INDEX, text.encode()


def _templates(on_cases: Callable[[str], str]) -> Environment:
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
        "on_cases": on_cases,
    }
    return templates


def _file_name(student: Participant, folder: Path, taken: set[str]) -> str:
    """Name a student's page, so that it is unique even on a disk that ignores letter case."""
    words = unicodedata.normalize("NFC", f"{student.name} {student.id}")
    kept = "".join(each if unicodedata.category(each)[0] in "LMN" else "-" for each in words)
    stem = re.sub("-+", "-", kept).strip("-").encode()[:NAME_BYTES].decode(errors="ignore")
    name, number = f"{stem or 'student'}.html", 1
    while name.casefold() in taken or not _is_free(folder / on_disk(name)):
        number += 1
        name = f"{stem or 'student'}-{number}.html"
    taken.add(name.casefold())
    return name


def _is_free(path: Path) -> bool:
    return not os.path.lexists(path) or SIGNATURE in read_plain_file(path, 1000)
