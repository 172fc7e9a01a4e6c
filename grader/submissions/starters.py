"""The files that a contestant starts a task from."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from grader.errors import GraderError
from grader.formats import find_package
from grader.formats.handouts import gather_handout
from grader.languages import languages_for
from grader.languages.base import Language
from grader.languages.builder import why_not_in
from grader.languages.c.headers import HEADER_ENDINGS
from grader.task.task import Task

NOT_TEMPLATES = ("grader", "stub", "manager", "checker", "tool", "test", "lib")


@dataclass(frozen=True)
class Starter:
    """The files to start from. `statement` and `template` name two of them, or are ""."""

    files: Mapping[str, bytes | Path]
    statement: str
    template: str
    by_hand: str = ""


def package_starter(path: Path, language: Language, scratch: Path) -> Starter:
    package, its_format = find_package(path, scratch)
    task: Task | None = None
    with contextlib.suppress(GraderError, OSError):  # a statement is of use without the tests
        task = its_format.load(package)
    if task and (cause := why_not_in(language, task)):
        package.refuse(f"it {cause}")
    handout = gather_handout(package, its_format.HANDOUT, language, scratch)
    files: dict[str, bytes | Path] = dict(handout.files)
    sources = [
        name for name in sorted(files) if "/" not in name and language in languages_for(Path(name))
    ]
    own = [name for name in sources if task and Path(name).stem.lower() == task.name.lower()]
    own += (name for name in sources if not any(word in name.lower() for word in NOT_TEMPLATES))
    if task and not own:
        own = [f"{task.name}{language.suffix}"]
        files = _blank(task, language, own[0]) | files
    return Starter(files, handout.statement, next(iter(own), ""))


def _blank(task: Task, language: Language, name: str) -> dict[str, bytes | Path]:
    """Make an empty template with the task's headers, but not its grader, which holds secrets."""
    if not task.needs_stub:
        return {name: language.template.encode()}
    stub = task.stubs[language.suffix].files
    headers = {each: text for each, text in stub.items() if each.endswith(HEADER_ENDINGS)}
    return {name: "".join(f'#include "{each}"\n' for each in headers).encode(), **headers}
