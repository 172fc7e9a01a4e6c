"""Reading a table of points as people type one: by subtask, by case or by file name."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from grader.common import vocabulary
from grader.common.vocabulary import contains, is_word
from grader.resolve.bare_tests.subtasks import CaseName, InferredSubtask

# As in "2-3 60", "Subtask 1 (30 points): N <= 100", "01.in,5" or a number alone.
ROW = re.compile(
    r"(?:(?P<kind>[^\W\d]+)[ #]+)??(?:(?P<label>[^\s:,;=|()]+)(?:\s+-\s+|[\s:,;=|()]+))?"
    r"(?P<points>\d{1,6}(?:\.\d+)?)(?![\d.]|\W*\d|\w*\.\w|[eE][-+]?\d)\s*(?:[^\d\s].*)?"
)
TOTAL = re.compile(rf"(?i)(?:{vocabulary.TOTAL})\b\D*(\d+(?:\.\d+)?)\D*")
NUMBERS_SUBTASKS = "Its last column is each case's subtask, and the subtasks have equal points."


class Table(NamedTuple):
    """The lines of a file of points."""

    labels: list[str]  # such as "3", "2-5" or "01.in"; a line with none has its place, from 1
    points: list[float]  # one for each label
    words: str  # the heading, and any words before the labels


def read_table(text: str) -> Table | None:
    """Read a table under any heading, or return None if a line or the total does not fit."""
    lines = _bare_lines(text)
    rows = _rows_among([line for line in lines if re.search(r"\d", line)])
    points = [float(row["points"]) for row in rows]
    if not rows or _contradicts_a_total(points, lines) or _has_lost_points(rows):
        return None
    labels = [(row["label"] or str(place)).rstrip(".") for place, row in enumerate(rows, 1)]
    headings = [line for line in lines if not re.search(r"\d", line)]
    return Table(labels, points, " ".join([*headings, *(row["kind"] or "" for row in rows)]))


def _bare_lines(text: str) -> list[str]:
    """Split a text into lines, without comments, quotes or the borders of a Markdown table."""
    lines = (re.sub(r"(^|\s)(#(?!\d)|//).*", "", line) for line in re.split(r"[\r\n]+", text))
    return [line.replace('"', "").strip("|*- \t\x1a") for line in lines]


def _rows_among(lines: Sequence[str]) -> list[re.Match[str]]:
    """Parse the lines after any title, but for a total. Return none if one of them is no row."""
    lines = [line for line in lines if not TOTAL.fullmatch(line)]
    if len(lines) == 1 and re.fullmatch(r"\d+([\s,;+]+\d+)+", lines[0]):  # all on one line
        lines = re.findall(r"\d+", lines[0])
    rows = [ROW.fullmatch(re.sub(r"(?<=[\s;])(\d+),(\d\d?)$", r"\1.\2", line)) for line in lines]
    while rows and not (rows[0] and _starts_a_table(rows[0])):  # a title, such as "Round 2024"
        del rows[0]
    return list(filter(None, rows)) if all(rows) else []


def _contradicts_a_total(points: Sequence[float], lines: Sequence[str]) -> bool:
    totals = filter(None, map(TOTAL.fullmatch, lines))
    return any(abs(float(total[1]) - sum(points)) > 0.5 for total in totals)


def _has_lost_points(rows: Sequence[re.Match[str]]) -> bool:
    """Tell whether some rows hold only a label, which would be taken for their points."""
    unlabelled = [float(row["points"]) for row in rows if not row["label"]]
    return 0 < len(unlabelled) < len(rows) or unlabelled == [*range(1, max(len(rows), 2) + 1)]


def _starts_a_table(row: re.Match[str]) -> bool:
    return float(row["points"]) < 1900 and bool(
        re.search(r"\d", row["label"] or "0") or not row["kind"]
    )


def other_reading(table: Table, file: str) -> str:
    """Say in a sentence how a table was read, if its last column could be points or subtasks."""
    numbers = set(table.points) - {0}
    is_numbering = 1 < len(numbers) < len(table.points) and numbers == {*range(1, len(numbers) + 1)}
    if not is_numbering or sum(table.points) == 100:
        return ""
    says = f"{table.words} {file}"
    if contains(vocabulary.POINTS, says) or not contains(vocabulary.SUBTASKS, says):
        return "Its last column could also be each case's subtask."
    return NUMBERS_SUBTASKS


def subtasks_in_table(
    table: Table, file: str, named: Sequence[InferredSubtask], cases: Sequence[CaseName]
) -> list[InferredSubtask]:
    """Return the subtasks that a table gives, or none if it does not fit the cases."""
    by_subtask, by_case = _by_subtask(table, named), _by_case(table, cases)
    if by_subtask and not (by_case and re.search(r"(?i)\b(test|case)", table.words)):
        return by_subtask
    if other_reading(table, file) != NUMBERS_SUBTASKS:
        return by_case
    members: dict[int, list[str]] = defaultdict(list)
    for each in by_case:
        members[int(each.points or 0)] += each.cases
    return [
        InferredSubtask(f"subtask {n}", its, n) if n else InferredSubtask("samples", its, 0, 0)
        for n, its in sorted(members.items())
    ]


def _by_subtask(table: Table, named: Sequence[InferredSubtask]) -> list[InferredSubtask]:
    """Match the labels with the subtasks' numbers, or else their names, or else their places."""

    def key(label: object) -> str:
        own = re.sub(
            rf"(?i)^(?:{vocabulary.SUBTASKS}|st)[-_ ]?(?=\d|[a-z]$)", "", str(label)
        ).lower()
        return "0" if is_word(vocabulary.SAMPLE, own) else own.lstrip("0") or "0"

    scored = [each for each in named if each.points is None and not each.is_summed]
    rows = zip(map(key, table.labels), table.points, strict=True)
    kept = [row for row in rows if row != ("0", 0) or 0 in (each.number for each in scored)]
    for labels in ([s.number for s in scored], [s.name for s in scored], range(1, len(scored) + 1)):
        if scored and sorted(map(key, labels)) == sorted(label for label, _ in kept):
            points = map(dict(kept).get, map(key, labels))
            return [replace(s, points=next(points)) if s in scored else s for s in named]
    return []


def _by_case(table: Table, cases: Sequence[CaseName]) -> list[InferredSubtask]:
    """Match the labels with the cases' names, or else with their numbers or ranges of those."""
    by_name = {key.lower(): [c.name] for c in cases for key in (c.stem, c.file, c.name)}
    members = [by_name.get(label.lower(), []) for label in table.labels]
    if not all(members):
        numbered = cases_by_number(cases)
        ranges = (re.fullmatch(r"\D*(\d{1,4})(?:(?:-|\.\.)(\d{1,4}))?", n) for n in table.labels)
        members = [numbered(int(m[1]), int(m[2] or m[1])) if m else [] for m in ranges]
    names = [name for each in members for name in each]
    subtasks = [
        InferredSubtask("", c, points=p) for c, p in zip(members, table.points, strict=True)
    ]
    return with_samples(subtasks, cases) if len(set(names)) == len(names) else []


def cases_by_number(cases: Sequence[CaseName]) -> Callable[[int, int], list[str]]:
    """Return what lists the cases from one number to another, or none if a number has no case."""
    pool = [case for case in cases if not case.is_sample]
    numbers = ([int(each[:9]) for each in re.findall(r"\d+", case.stem)] for case in pool)
    columns = (dict(zip(each, pool, strict=True)) for each in zip(*numbers, strict=False))
    known = next((each for each in columns if len(each) == len(pool)), {})

    def between(first: int, last: int) -> list[str]:
        wanted = range(first, last + 1)
        return [known[n].name for n in wanted] if all(n in known for n in wanted) else []

    return between


def with_samples(
    subtasks: list[InferredSubtask], cases: Sequence[CaseName]
) -> list[InferredSubtask]:
    """Add the samples that a file leaves out. Return nothing if it leaves out any other case."""
    counted = {name for each in subtasks for name in each.cases}
    rest = [case for case in cases if case.name not in counted]
    if not (subtasks and all(each.cases for each in subtasks) and all(c.is_sample for c in rest)):
        return []
    first, names = subtasks[0], [case.name for case in rest]
    if first.points == 0:
        return [InferredSubtask("samples", [*first.cases, *names], 0, 0), *subtasks[1:]]
    return [InferredSubtask("samples", names, 0, 0), *subtasks] if rest else subtasks
