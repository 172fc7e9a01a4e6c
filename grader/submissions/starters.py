"""The files that a contestant starts a task from."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from grader.errors import GraderError
from grader.formats import find_package
from grader.formats.handouts import gather_handout
from grader.formats.package import HEADER_ENDINGS
from grader.languages import LANGUAGES, languages_for
from grader.task.task import Task

BLANK_PROGRAMS = {
    ".cpp": "#include <iostream>\n\nint main() {\n}\n",
    ".c": "#include <stdio.h>\n\nint main(void) {\n    return 0;\n}\n",
    ".pas": "begin\nend.\n",
    ".py": "def main():\n    pass\n\n\nmain()\n",
    ".java": "class Main {\n    public static void main(String[] arguments) {\n    }\n}\n",
    ".rs": "fn main() {\n}\n",
}
NOT_TEMPLATES = ("grader", "stub", "manager", "checker", "tool", "test", "lib")


@dataclass(frozen=True)
class Starter:
    """`statement` and `template` name two of the `files`, or are ""."""

    files: Mapping[str, bytes | Path]
    statement: str
    template: str
    by_hand: str = ""


def package_starter(path: Path, suffix: str, scratch: Path) -> Starter:
    package, its_format = find_package(path, scratch)
    task: Task | None = None
    with contextlib.suppress(GraderError, OSError):  # a statement is of use without the tests
        task = its_format.load(package)
    if task and task.needs_stub and suffix not in task.stubs:
        taken = (each.name for each in LANGUAGES if each.suffixes[0] in task.stubs)
        package.refuse(f"it has no grader for that language; choose {' or '.join(taken)}")
    handout = gather_handout(package, its_format.HANDOUT, suffix, scratch)
    files: dict[str, bytes | Path] = dict(handout.files)
    sources = [
        name
        for name in sorted(files)
        if "/" not in name and any(each.suffixes[0] == suffix for each in languages_for(Path(name)))
    ]
    own = [name for name in sources if task and Path(name).stem.lower() == task.name.lower()]
    own += (name for name in sources if not any(word in name.lower() for word in NOT_TEMPLATES))
    if task and not own:
        own = [f"{task.name}{suffix}"]
        files = _blank(task, suffix, own[0]) | files
    return Starter(files, handout.statement, next(iter(own), ""))


def _blank(task: Task, suffix: str, name: str) -> dict[str, bytes | Path]:
    """The grader stays behind: the real one holds secrets."""
    if not task.needs_stub:
        return {name: BLANK_PROGRAMS[suffix].encode()}
    stub = task.stubs[suffix].files
    headers = {each: text for each, text in stub.items() if each.endswith(HEADER_ENDINGS)}
    return {name: "".join(f'#include "{each}"\n' for each in headers).encode(), **headers}
