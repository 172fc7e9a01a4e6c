"""Extracts one task's section from a booklet, which is a document with several statements."""

import re
from collections.abc import Sequence

from grader.resolve.statements.limits import LimitKind, Quantity, find_limits
from grader.resolve.statements.names import TaskNames

MAX_HEADING_CHARACTERS = 60
MAX_HEADING_WORDS = 8
MAX_LINES = 5000
# A table with the limits of all tasks is expected on the first page.
OVERVIEW_CHARACTERS, OVERVIEW_ROWS = 3000, 20
# The start of a numbered heading, such as "Task 2:", "Problem B." or "2.".
HEADING_LABEL = re.compile(r"(\W*[^\W\d]{2,12} ?|\W*)(\d{1,2}|\b[A-Z]\b)( ?[^\w\s]|)")


def extract_task_section(text: str, names: TaskNames) -> str:
    """Return the part of a contest booklet that is about the task in `names`.

    That part runs from the task's heading to the next task's heading. Return "" if other tasks'
    headings cannot be recognised, because none names a known task and this task's heading has no
    label such as "Problem A".
    """
    lines = text.splitlines()
    if len(lines) > MAX_LINES:
        return ""
    mentions = [
        names.find_mentions(line) if _may_be_heading(line) else (False, False) for line in lines
    ]
    label_patterns, task_numbers = _labels_of_task(lines, mentions)
    section, is_inside, has_other_tasks = [], False, False
    for line, (names_this_task, names_other_task) in zip(lines, mentions, strict=True):
        pattern, number = _parse_heading_label(line)
        if names_other_task or (pattern in label_patterns and number not in task_numbers):
            is_inside, has_other_tasks = False, True
        elif names_this_task:
            is_inside = True
        if is_inside:
            section.append(line)
    return "\n".join(section) if has_other_tasks or label_patterns else ""


def _labels_of_task(
    lines: Sequence[str], mentions: Sequence[tuple[bool, bool]]
) -> tuple[set[str], set[str]]:
    """Return the styles and the numbers of the headings that name only this task.

    The heading "Task 2: Park" has the style "Task :" and the number "2".
    """
    labels = {
        _parse_heading_label(line)
        for line, pair in zip(lines, mentions, strict=True)
        if pair == (True, False)
    }
    patterns = {pattern for pattern, _ in labels if re.search(r"\w", pattern)}
    return patterns, {number for _, number in labels}


def _may_be_heading(line: str) -> bool:
    """Return whether a line is short and lacks the punctuation of a sentence."""
    return (
        len(line) <= MAX_HEADING_CHARACTERS
        and len(line.split()) <= MAX_HEADING_WORDS
        and not re.search(r"[.,;:!?。]$|[,。]", line)
    )


def _parse_heading_label(line: str) -> tuple[str, str]:
    """Split a heading's label into its style and number: "Task 2: Park" gives ("Task :", "2")."""
    label = HEADING_LABEL.match(line) if len(line) <= MAX_HEADING_CHARACTERS else None
    return (label[1] + label[3], label[2]) if label else ("", "")


def find_limits_in_overview_table(text: str, names: TaskNames, kind: LimitKind) -> list[Quantity]:
    """Return the task's limit from a table that has one column for each task in the contest."""
    limits = find_limits(text[:OVERVIEW_CHARACTERS], kind)
    for line in dict.fromkeys(limit.line for limit in limits):
        row = [limit for limit in limits if limit.line == line]
        # Cells after the last limit may have no number, such as "N/A" for an output-only task.
        line_end = text[row[-1].end :].partition("\n")[0]
        column_count = len(row) + len(line_end.replace("|", " ").split())
        lines_above = text[:line].splitlines()[-OVERVIEW_ROWS:]
        columns = {_column_of_task(heading, names, column_count) for heading in lines_above} - {
            None
        }
        if len(row) > 1 and len(columns) == 1:
            return [limit for column, limit in enumerate(row) if column in columns]
        is_uniform = column_count == len(row) > 1 and len({limit.value for limit in row}) == 1
        if is_uniform and any(
            names.find_mentions(heading) == (True, True) for heading in lines_above
        ):
            return row[:1]
    return []


def _column_of_task(line: str, names: TaskNames, count: int) -> int | None:
    """Return the index of this task in a table header such as "Task | Add | Mul", or None.

    The header must have one title cell, followed by `count` task names.
    """
    cells: Sequence[str] = line.strip("| ").split("|") if "|" in line else line.split()
    if len(cells) != count + 1 or not names.find_mentions(line)[1]:
        return None
    indices = [index for index, cell in enumerate(cells[1:]) if names.find_mentions(cell)[0]]
    return indices[0] if len(indices) == 1 and not names.find_mentions(cells[0])[1] else None
