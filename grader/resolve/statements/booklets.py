"""Finding one task's part of a document that holds several tasks."""

import re
from collections.abc import Sequence

from grader.resolve.statements.limits import LimitKind, Quantity, limits_in
from grader.resolve.statements.names import TaskNames

MAX_HEADING_CHARACTERS = 60
MAX_HEADING_WORDS = 8
MAX_LINES = 5000
# An overview is on the first page.
OVERVIEW_CHARACTERS, OVERVIEW_ROWS = 3000, 20
# How a numbered heading starts, as in "Task 2:", "Problem B." or "2.".
HEADING_LABEL = re.compile(r"(\W*[^\W\d]{2,12} ?|\W*)(\d{1,2}|\b[A-Z]\b)( ?[^\w\s]|)")


def section_of(text: str, names: TaskNames) -> str:
    """Return the lines from each of the task's headings to the next heading of another task.

    Return "" if the task's part has no known end: no other task's heading is found, and the task's
    own heading has no label such as "Problem A" by which another's would be.
    """
    lines = text.splitlines()
    if len(lines) > MAX_LINES:
        return ""
    named = [names.in_text(line) if _may_be_heading(line) else (False, False) for line in lines]
    own_labels = {
        _label_of(line) for line, pair in zip(lines, named, strict=True) if pair == (True, False)
    }
    own_numbers = {number for _, number in own_labels}
    shapes = {shape for shape, _ in own_labels if re.search(r"\w", shape)}
    section, is_inside, has_other_tasks = [], False, False
    for line, (names_own, names_other) in zip(lines, named, strict=True):
        shape, number = _label_of(line)
        if names_other or (shape in shapes and number not in own_numbers):
            is_inside, has_other_tasks = False, True
        elif names_own:
            is_inside = True
        if is_inside:
            section.append(line)
    return "\n".join(section) if has_other_tasks or shapes else ""


def _may_be_heading(line: str) -> bool:
    """Rule out prose, which has long lines or ends a sentence."""
    return (
        len(line) <= MAX_HEADING_CHARACTERS
        and len(line.split()) <= MAX_HEADING_WORDS
        and not re.search(r"[.,;:!?。]$|[,。]", line)
    )


def _label_of(line: str) -> tuple[str, str]:
    """Return the shape and the number of a heading's label: "Task :" and "2" for "Task 2: Park"."""
    label = HEADING_LABEL.match(line) if len(line) <= MAX_HEADING_CHARACTERS else None
    return (label[1] + label[3], label[2]) if label else ("", "")


def limits_in_overview(text: str, names: TaskNames, kind: LimitKind) -> list[Quantity]:
    """Read a table that has a column for each task, with a row of names and a row of limits."""
    limits = limits_in(text[:OVERVIEW_CHARACTERS], kind)
    for line in dict.fromkeys(limit.line for limit in limits):
        row = [limit for limit in limits if limit.line == line]
        # A cell after the limits may have none, such as "N/A" for an output-only task.
        rest = text[row[-1].end :].partition("\n")[0]
        count = len(row) + len(rest.replace("|", " ").split())
        above = text[:line].splitlines()[-OVERVIEW_ROWS:]
        columns = {_column_of_task(heading, names, count) for heading in above} - {None}
        if len(row) > 1 and len(columns) == 1:
            return [limit for column, limit in enumerate(row) if column in columns]
        is_uniform = count == len(row) > 1 and len({limit.value for limit in row}) == 1
        if is_uniform and any(names.in_text(heading) == (True, True) for heading in above):
            return row[:1]
    return []


def _column_of_task(line: str, names: TaskNames, count: int) -> int | None:
    """Return the task's place in a row that has a label and then `count` names."""
    cells: Sequence[str] = line.strip("| ").split("|") if "|" in line else line.split()
    if len(cells) != count + 1 or not names.in_text(line)[1]:
        return None
    places = [place for place, cell in enumerate(cells[1:]) if names.in_text(cell)[0]]
    return places[0] if len(places) == 1 and not names.in_text(cells[0])[1] else None
