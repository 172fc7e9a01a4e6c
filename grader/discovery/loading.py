"""Reading a download as a task: a package in a known format or bare tests, and its task file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from grader.discovery import inference as bare
from grader.discovery.absent import with_absences
from grader.discovery.answers import with_plain_answers
from grader.discovery.download import Found, find_task, with_layout
from grader.discovery.loader import Loader, with_user_files
from grader.discovery.task_file import FILE_NAME, with_task_file
from grader.errors import GraderError
from grader.progress import Progress
from grader.task.scoring import Subtask
from grader.task.task import Assumption, Task

MAX_WARNINGS = 10


@dataclass(frozen=True)
class PackageLoader(Loader):
    """Loads any task but Dreaming, under a `task_file` if one is named."""

    path: Path
    task_file: Path | None = None

    def load(self, scratch: Path, progress: Progress) -> Task:
        return read_task(find_task(self.path, scratch, self.task_file))


def read_task(found: Found) -> Task:
    """Read a task without running anything. Tests that are yet to be made have their recipes."""
    package, file = found.package, found.task_file
    assert package.scratch
    try:
        task, found = _as_it_is(found)
        task = with_task_file(task, file)
        if found.layout and not found.format:
            task = bare.with_answers_settled(task, package, found.layout)
    except OSError as error:
        package.refuse(f"{error.filename}: {error.strerror}")
    makes_answers = file.has("model") or bool(found.format and found.format.MAKES_ANSWERS)
    task = with_absences(task, package.absent, makes_answers=makes_answers)
    warnings = [*package.warnings, *task.provenance.warnings]
    warnings += package.unknown_keys(found.format.HARMLESS) if found.format else []
    if len(warnings) > MAX_WARNINGS:
        warnings[MAX_WARNINGS:] = [f"{len(warnings) - MAX_WARNINGS:,} more warnings are left out"]
    if task.input_writer:

        def reload(folder: Path) -> Task:
            fresh = replace(package, generated=folder, manifests={}, warnings=[], absent={})
            return read_task(replace(found, package=fresh))

        task = replace(task, input_writer=replace(task.input_writer, reload=reload))
    subtasks = tuple(_with_indirect_requirements(task.subtasks))
    task = replace(
        task, subtasks=subtasks, provenance=replace(task.provenance, warnings=tuple(warnings))
    )
    return with_plain_answers(with_user_files(task), package.scratch)


def _as_it_is(found: Found) -> tuple[Task, Found]:
    """Read the task before its task file corrects it, but with the tests which that names."""
    package, file = found.package, found.task_file
    if not found.format:
        assert found.layout
        return bare.load(package, found.layout, file), found
    if not file.has("tests", "inputs"):
        return found.format.load(package), found
    found = with_layout(found, Path(package.location))
    assert found.format and found.layout
    try:
        task = found.format.load(package)
    except GraderError as refusal:
        text = f"The manifest does not count, as we cannot use it: {refusal.cause}."
        task = bare.load(package, found.layout, file)
        guesses = (*task.provenance.assumptions, Assumption("", text))
        return replace(task, provenance=replace(task.provenance, assumptions=guesses)), replace(
            found, format=None
        )
    return _with_other_tests(task, found), found


def _with_other_tests(task: Task, found: Found) -> Task:
    """Give a package the tests that its task file names. They keep its subtasks by their names."""
    assert found.layout
    cases, _ = bare.read_cases(found.package, found.layout)
    if found.task_file.has("subtasks"):
        arguments = task.cases[0].checker_arguments if task.cases else ()
        new = (replace(case, checker_arguments=arguments) for case in cases)
        timed = frozenset(range(len(cases)))
        authors = (
            replace(each, expectations=(), timed_cases=each.timed_cases and timed)
            for each in task.authors
        )
        task = replace(
            task, input_writer=None, toolkit=replace(task.toolkit, input_validators=None)
        )
        return replace(task, cases=tuple(new), authors=tuple(authors))
    by_file = {Path(case.location).name: case for case in cases}
    others = [by_file.get(Path(case.location).name) for case in task.cases]
    if None in others or not len(cases) == len(by_file) == len(others):
        setting = found.task_file["tests"] | found.task_file["inputs"]
        setting.refuse(
            "names other cases than the package does", f"list their subtasks in {FILE_NAME} too"
        )
    moved = (
        replace(case, location=other.location, input=other.input, answer=other.answer, recipe=None)
        for case, other in zip(task.cases, others, strict=True)
        if other
    )
    return replace(task, cases=tuple(moved))


def _with_indirect_requirements(subtasks: Sequence[Subtask]) -> Iterator[Subtask]:
    """Let each subtask require all that its requirements do, as one that is not run has failed."""
    direct = {subtask.id: subtask.requires for subtask in subtasks}
    for subtask in subtasks:
        found: set[int] = set()
        pending = list(subtask.requires)
        while pending:
            if (number := pending.pop()) not in found:
                found.add(number)
                pending += direct[number]
        yield replace(subtask, requires=tuple(sorted(found)))
