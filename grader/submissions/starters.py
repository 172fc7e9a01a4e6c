"""The files that a contestant starts a task from."""

import contextlib
from collections.abc import Mapping
from pathlib import Path

from grader.discovery.inference import handout_places
from grader.discovery.loading import read_task
from grader.discovery.locating import LocatedTask
from grader.disk import naming_no_room
from grader.errors import GraderError
from grader.formats.handouts import gather_handout
from grader.languages import languages_for
from grader.languages.base import Language
from grader.languages.build_cache import why_not_in
from grader.languages.c.headers import HEADER_ENDINGS
from grader.task.task import Task
from grader.values import frozen

NOT_TEMPLATES = ("grader", "stub", "manager", "checker", "tool", "test", "lib")


@frozen
class Starter:
    """The files that a contestant starts from."""

    files: Mapping[str, bytes | Path]
    statement: str  # one of the files, or ""
    template: str  # one of the files, or ""
    by_hand: str = ""  # the command that builds and runs the template


def package_starter(found: LocatedTask, language: Language) -> Starter:
    package = found.package
    task: Task | None = None
    # A statement is of use without the tests.
    with contextlib.suppress(GraderError, OSError), naming_no_room():
        task = read_task(found)
    if task and (cause := why_not_in(language, task)):
        package.refuse(f"it {cause}")
    places = found.format.HANDOUT if found.format else handout_places(found)
    handout = gather_handout(package, places, language)
    files: dict[str, bytes | Path] = dict(handout.files)
    if task and places.takes_samples and not task.rules.needs_stub:
        files |= _samples(task)
    sources = [
        name for name in sorted(files) if "/" not in name and language in languages_for(Path(name))
    ]
    own = [name for name in sources if task and Path(name).stem.lower() == task.name.lower()]
    own += (name for name in sources if not any(word in name.lower() for word in NOT_TEMPLATES))
    if task and not own:
        own = [f"{task.name}{language.suffix}"]
        files = _blank(task, language, own[0]) | files
    return Starter(files, handout.statement, next(iter(own), ""))


def _samples(task: Task) -> dict[str, Path]:
    is_samples = any(each.id == 0 and not each.points for each in task.subtasks)
    cases = [case for case in task.cases if is_samples and 0 in case.subtasks]
    return {
        f"examples/{number}{suffix}": path
        for number, case in enumerate(cases, 1)
        for suffix, path in ((".in", case.input), (".out", case.answer))
        if path.is_file()
    }


def _blank(task: Task, language: Language, name: str) -> dict[str, bytes | Path]:
    """Make an empty template with the task's headers, but not its grader, which holds secrets."""
    if not task.rules.needs_stub:
        return {name: language.template.encode()}
    stub = task.rules.stubs[language.suffix].files
    headers = {each: text for each, text in stub.items() if each.endswith(HEADER_ENDINGS)}
    return {name: "".join(f'#include "{each}"\n' for each in headers).encode(), **headers}
