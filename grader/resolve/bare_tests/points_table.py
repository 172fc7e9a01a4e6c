"""Parses a hand-typed table of points, with a row for each subtask, case or file name."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from grader.common import vocabulary
from grader.common.vocabulary import contains, matches_fully
from grader.resolve.bare_tests.subtasks import CaseName, InferredSubtask

# Matches "2-3 60", "Subtask 1 (30 points): N <= 100", "01.in,5" or a single number.
ROW = re.compile(
    r"(?:(?P<kind>[^\W\d]+)[ #]+)??(?:(?P<label>[^\s:,;=|()]+)(?:\s+-\s+|[\s:,;=|()]+))?"
    r"(?P<points>\d{1,6}(?:\.\d+)?)(?![\d.]|\W*\d|\w*\.\w|[eE][-+]?\d)\s*(?:[^\d\s].*)?"
)
TOTAL = re.compile(rf"(?i)(?:{vocabulary.TOTAL})\b\D*(\d+(?:\.\d+)?)\D*")
SUBTASK_COLUMN_NOTE = "Its last column is each case's subtask, and the subtasks have equal points."


class PointsTable(NamedTuple):
    """The parsed rows of a points file."""

    labels: list[str]  # such as "3", "2-5" or "01.in"; the default is the row's number
    points: list[float]  # one for each label
    words: str  # the heading, and any words before the labels


def parse_points_table(text: str) -> PointsTable | None:
    """Parse a table of points. Return None if a row is malformed or a stated total is wrong."""
    lines = _split_into_clean_lines(text)
    rows = _parse_rows([line for line in lines if re.search(r"\d", line)])
    points = [float(row["points"]) for row in rows]
    if not rows or _contradicts_a_total(points, lines) or _has_rows_without_points(rows):
        return None
    labels = [(row["label"] or str(number)).rstrip(".") for number, row in enumerate(rows, 1)]
    headings = [line for line in lines if not re.search(r"\d", line)]
    return PointsTable(labels, points, " ".join([*headings, *(row["kind"] or "" for row in rows)]))


def _split_into_clean_lines(text: str) -> list[str]:
    """Split a text into lines, without comments, quotes or the borders of a Markdown table."""
    lines = (re.sub(r"(^|\s)(#(?!\d)|//).*", "", line) for line in re.split(r"[\r\n]+", text))
    return [line.replace('"', "").strip("|*- \t\x1a") for line in lines]


def _parse_rows(lines: Sequence[str]) -> list[re.Match[str]]:
    """Parse a points table's rows, skipping titles and totals. Return [] if a row is invalid."""
    lines = [line for line in lines if not TOTAL.fullmatch(line)]
    if len(lines) == 1 and re.fullmatch(r"\d+([\s,;+]+\d+)+", lines[0]):  # all on one line
        lines = re.findall(r"\d+", lines[0])
    rows = [ROW.fullmatch(re.sub(r"(?<=[\s;])(\d+),(\d\d?)$", r"\1.\2", line)) for line in lines]
    while rows and not (rows[0] and _can_be_first_row(rows[0])):  # a title, such as "Round 2024"
        del rows[0]
    return list(filter(None, rows)) if all(rows) else []


def _contradicts_a_total(points: Sequence[float], lines: Sequence[str]) -> bool:
    totals = filter(None, map(TOTAL.fullmatch, lines))
    return any(abs(float(total[1]) - sum(points)) > 0.5 for total in totals)


def _has_rows_without_points(rows: Sequence[re.Match[str]]) -> bool:
    """Return whether a row seems to have a subtask's number but no points, such as "3" alone.

    That number would otherwise be mistaken for the points.
    """
    unlabelled = [float(row["points"]) for row in rows if not row["label"]]
    return 0 < len(unlabelled) < len(rows) or unlabelled == [*range(1, max(len(rows), 2) + 1)]


def _can_be_first_row(row: re.Match[str]) -> bool:
    return float(row["points"]) < 1900 and bool(
        re.search(r"\d", row["label"] or "0") or not row["kind"]
    )


def note_on_ambiguous_last_column(table: PointsTable, file: str) -> str:
    """Return a note for the user if the last column may hold subtask numbers instead of points.

    A column such as 1, 1, 2, 2, 3 is ambiguous in this way. For any other column, return "".
    """
    numbers = set(table.points) - {0}
    is_numbering = 1 < len(numbers) < len(table.points) and numbers == {*range(1, len(numbers) + 1)}
    if not is_numbering or sum(table.points) == 100:
        return ""
    heading_and_name = f"{table.words} {file}"
    if contains(vocabulary.POINTS, heading_and_name) or not contains(
        vocabulary.SUBTASKS, heading_and_name
    ):
        return "Its last column could also be each case's subtask."
    return SUBTASK_COLUMN_NOTE


def subtasks_in_table(
    table: PointsTable,
    file: str,
    subtasks_from_names: Sequence[InferredSubtask],
    cases: Sequence[CaseName],
) -> list[InferredSubtask]:
    """Return the subtasks that a table defines, or [] if it does not fit the cases."""
    by_subtask, by_case = (
        _match_rows_to_subtasks(table, subtasks_from_names),
        _match_rows_to_cases(table, cases),
    )
    if by_subtask and not (by_case and re.search(r"(?i)\b(test|case)", table.words)):
        return by_subtask
    if note_on_ambiguous_last_column(table, file) != SUBTASK_COLUMN_NOTE:
        return by_case
    members: dict[int, list[str]] = defaultdict(list)
    for subtask in by_case:
        members[int(subtask.points or 0)] += subtask.cases
    return [
        InferredSubtask(f"subtask {number}", names, number)
        if number
        else InferredSubtask("samples", names, 0, 0)
        for number, names in sorted(members.items())
    ]


def _match_rows_to_subtasks(
    table: PointsTable, subtasks: Sequence[InferredSubtask]
) -> list[InferredSubtask]:
    """Give each subtask the points in its row of the table. Return [] if the rows do not match.

    The rows' labels are compared first with the subtasks' numbers, then with their names, and last
    with their positions.
    """
    scored = [subtask for subtask in subtasks if subtask.points is None and not subtask.is_summed]
    if not scored:
        return []
    numbers, names = zip(*((subtask.number, subtask.name) for subtask in scored), strict=True)
    rows = zip(map(_normalise_subtask_label, table.labels), table.points, strict=True)
    scored_rows = [row for row in rows if row != ("0", 0) or 0 in numbers]
    row_keys = sorted(key for key, _ in scored_rows)
    for labels in (numbers, names, range(1, len(scored) + 1)):
        if sorted(map(_normalise_subtask_label, labels)) == row_keys:
            points = map(dict(scored_rows).get, map(_normalise_subtask_label, labels))
            return [replace(s, points=next(points)) if s in scored else s for s in subtasks]
    return []


def _normalise_subtask_label(label: object) -> str:
    """Normalise a subtask's label: "Subtask 02" gives "2", and "samples" gives "0"."""
    subtask_word = rf"(?i)^(?:{vocabulary.SUBTASKS}|st)[-_ ]?(?=\d|[a-z]$)"
    key = re.sub(subtask_word, "", str(label)).lower()
    return "0" if matches_fully(vocabulary.SAMPLE, key) else key.lstrip("0") or "0"


def _match_rows_to_cases(table: PointsTable, cases: Sequence[CaseName]) -> list[InferredSubtask]:
    """Make one subtask from each table row. A row names its cases as "01.in", "3" or "2-5"."""
    by_name = {
        key.lower(): [case.name] for case in cases for key in (case.stem, case.file, case.name)
    }
    members = [by_name.get(label.lower(), []) for label in table.labels]
    if not all(members):
        names_in_range = make_case_range_lookup(cases)
        ranges = (
            re.fullmatch(r"\D*(\d{1,4})(?:(?:-|\.\.)(\d{1,4}))?", label) for label in table.labels
        )
        members = [
            names_in_range(int(match[1]), int(match[2] or match[1])) if match else []
            for match in ranges
        ]
    names = [name for row_cases in members for name in row_cases]
    subtasks = [
        InferredSubtask("", row_cases, points=points)
        for row_cases, points in zip(members, table.points, strict=True)
    ]
    return with_unlisted_samples(subtasks, cases) if len(set(names)) == len(names) else []


def make_case_range_lookup(cases: Sequence[CaseName]) -> Callable[[int, int], list[str]]:
    """Return a function that lists the names of the cases numbered from `first` to `last`.

    The function returns [] if any number in the range has no case.
    """
    pool = [case for case in cases if not case.is_sample]
    numbers = ([int(digits[:9]) for digits in re.findall(r"\d+", case.stem)] for case in pool)
    columns = (dict(zip(column, pool, strict=True)) for column in zip(*numbers, strict=False))
    by_number = next((column for column in columns if len(column) == len(pool)), {})

    def names_in_range(first: int, last: int) -> list[str]:
        wanted = range(first, last + 1)
        return [by_number[n].name for n in wanted] if all(n in by_number for n in wanted) else []

    return names_in_range


def with_unlisted_samples(
    subtasks: list[InferredSubtask], cases: Sequence[CaseName]
) -> list[InferredSubtask]:
    """Add a subtask 0 for the samples that a points file does not list.

    Return [] if a case that is not a sample is unlisted too, because the file then does not fit.
    """
    covered = {name for subtask in subtasks for name in subtask.cases}
    unlisted = [case for case in cases if case.name not in covered]
    if not (
        subtasks
        and all(subtask.cases for subtask in subtasks)
        and all(case.is_sample for case in unlisted)
    ):
        return []
    first, names = subtasks[0], [case.name for case in unlisted]
    if first.points == 0:
        return [InferredSubtask("samples", [*first.cases, *names], 0, 0), *subtasks[1:]]
    return [InferredSubtask("samples", names, 0, 0), *subtasks] if unlisted else subtasks
