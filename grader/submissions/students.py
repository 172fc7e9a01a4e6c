"""A class: its students, each with their attempts."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from grader.errors import GraderError
from grader.submissions.attempts import find_attempts
from grader.submissions.listing import read_contents
from grader.submissions.roster import sort_by_student
from grader.submissions.solutions import Participant
from grader.task.task import Task

MAX_STUDENTS = 2000


def read_class(
    path: Path, task: Task, scratch: Path, ours: Collection[Path] = ()
) -> tuple[list[Participant], list[str]]:
    """Return the students by name, and any warnings. `ours` are the files that this run writes."""
    contents = read_contents(path)
    own = {each.name for each in ours if each.resolve().parent == path.resolve()}
    supplied = {name for stub in task.rules.stubs.values() for name in stub.files}
    entries = [each for each in contents.entries if each.parts[0] not in own]
    folders = sort_by_student(entries, supplied)
    if not folders:
        raise GraderError(f"{path} is empty", "it should hold a folder or a file for each student")
    if len(folders) > MAX_STUDENTS:
        raise GraderError(f"{path} holds more than {MAX_STUDENTS:,} students", "split it up")
    students = []
    for each in folders:
        found = find_attempts(each.entries, task, scratch, numbers_repeats=each.numbers_repeats)
        attempts, remarks = tuple(found.attempts), tuple(found.remarks)
        students.append(Participant(each.name, each.name, attempts, each.id, each.is_late, remarks))
    names = Counter(student.name for student in students)
    labelled = [
        replace(each, label=f"{each.name} ({each.id or f'#{number}'})")
        if names[each.name] > 1
        else each
        for number, each in enumerate(students, 1)
    ]
    guess = (
        f"the names in {path} state no encoding, so they were read as {contents.guessed};"
        " if they look wrong, unpack it with unzip -O ENCODING"
    )
    return labelled, [guess] if contents.guessed else []
