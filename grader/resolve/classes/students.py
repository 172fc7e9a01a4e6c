"""A class: its students, each with their attempts at one task or at each of a contest's."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from grader.errors import GraderError
from grader.resolve.classes.assigning import (
    TaskNamed,
    Tasks,
    among,
    assigned,
    is_anothers,
    with_doubts_first,
)
from grader.resolve.classes.roster import Folder, sort_by_student
from grader.submissions.attempts import StudentsWork, find_attempts
from grader.submissions.listing import read_contents
from grader.submissions.solutions import Participant
from grader.task.task import Task
from grader.values import frozen

MAX_STUDENTS = 2000


@frozen
class Entrant:
    """A student in a contest."""

    student: Participant  # with no attempts, but with the remarks on all that was handed in
    by_task: Mapping[str, Participant]


def read_class(
    path: Path,
    task: Task,
    scratch: Path,
    ours: Collection[Path] = (),
    task_named: TaskNamed | None = None,
) -> tuple[list[Participant], list[str]]:
    """Return the students by name, and any warnings. `ours` are the files that this run writes."""
    task_named = task_named or among({task.name: task})
    students, warnings = _roster(path, [task], ours, task_named)
    works = [_work(folder, task.name, task, scratch, task_named) for _, folder in students]
    pairs = zip(students, with_doubts_first(works, task, task_named), strict=True)
    return [_with_work(student, work) for (student, _), work in pairs], warnings


def read_contest(
    path: Path, tasks: Tasks, scratch: Path, ours: Collection[Path] = ()
) -> tuple[list[Entrant], list[str]]:
    """Return the students by name, each with their attempts at each task, and any warnings."""
    task_named, known = among(tasks), {name: task for name, task in tasks.items() if task}
    students, warnings = _roster(path, known.values(), ours, task_named)
    entrants = []
    for student, folder in students:
        found = {name: _work(folder, name, its, scratch, task_named) for name, its in known.items()}
        works, remarks = assigned(found, tasks, task_named)
        is_empty = not (remarks or any(each.attempts or each.others for each in works.values()))
        own = (each.all_remarks if is_empty else each.remarks for each in works.values())
        every = dict.fromkeys([*remarks, *(remark for its in own for remark in its)])
        by_task = {
            name: _with_work(student, replace(work, remarks=[*remarks, *work.remarks]))
            for name, work in works.items()
        }
        entrants.append(Entrant(replace(student, remarks=tuple(every)), by_task))
    return entrants, warnings


def _work(folder: Folder, name: str, task: Task, scratch: Path, named: TaskNamed) -> StudentsWork:
    return find_attempts(
        folder.entries,
        task,
        scratch,
        numbers_repeats=folder.numbers_repeats,
        is_anothers=partial(is_anothers, name, named),
    )


def _with_work(student: Participant, work: StudentsWork) -> Participant:
    return replace(student, attempts=tuple(work.attempts), remarks=tuple(work.all_remarks))


def _roster(
    path: Path, tasks: Iterable[Task], ours: Collection[Path], task_named: TaskNamed
) -> tuple[list[tuple[Participant, Folder]], list[str]]:
    contents = read_contents(path)
    own = {each.name for each in ours if each.resolve().parent == path.resolve()}
    stubs = (stub for task in tasks for stub in task.rules.stubs.values())
    entries = [each for each in contents.entries if each.parts[0] not in own]
    folders = sort_by_student(entries, {name for stub in stubs for name in stub.files}, task_named)
    if not folders:
        raise GraderError(f"{path} is empty", "it should hold a folder or a file for each student")
    if len(folders) > MAX_STUDENTS:
        raise GraderError(f"{path} holds more than {MAX_STUDENTS:,} students", "split it up")
    names, students = Counter(each.name for each in folders), []
    for number, each in enumerate(folders, 1):
        label = f"{each.name} ({each.id or f'#{number}'})" if names[each.name] > 1 else each.name
        students.append((Participant(each.name, label, (), each.id, each.is_late), each))
    guess = (
        f"the names in {path} state no encoding, so they were read as {contents.guessed};"
        " if they look wrong, unpack it with unzip -O ENCODING"
    )
    return students, [guess] if contents.guessed else []
