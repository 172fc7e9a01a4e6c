"""Reading a file beside the tests that gives their points."""

import ast
import json
import os
import posixpath
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from grader.discovery.pairing import SAMPLE_WORD
from grader.discovery.subtasks import CaseName, InferredSubtask
from grader.files.listing import Listing
from grader.formats.package import Package
from grader.formats.roles import head_of, words_of
from grader.values import frozen

POINTS_WORD = (
    r"scor(?:es?|ing)|points?|pts|weights?|marks|punctaj\w*|punt[io]s?|punkt\w*|pontos|bodovi"
)
GROUPS_WORD = r"sub(?:task)?s?|groups?|batch(?:es)?"
POINTS_FILE = re.compile(
    rf"(?i)(?:(?:.*[-_. ])?(?:{POINTS_WORD}|{GROUPS_WORD})|cms|teste|tests)"
    r"(\.(txt|json|cfg|[ct]sv|md))?"
)
CMS_CONFIGURATION = "cms_conf.py"
MAX_FILES_READ = 50
# CMS's score parameter: pairs of points and an expression or a count, on a line with any label.
SCORE_PARAMETER = r"(?m)^([^\[\n]*)(\[\s*\[\s*[\d.]+\s*,)"
# As in "2-3 60", "Subtask 1 (30 points): N <= 100", "01.in,5" or a number alone.
ROW = re.compile(
    r"(?:(?P<kind>[^\W\d]+)[ #]+)??(?:(?P<label>[^\s:,;=|()]+)(?:[\s:,;=|()]+|\s+-\s+))?"
    r"(?P<points>\d{1,6}(?:\.\d+)?)(?![\d.]|\W*\d|\w*\.)\s*(?:[^\d\s].*)?"
)
TOTAL = re.compile(r"(?i)(?:total\w*|sum\w*|max\w*|razem|ukupno|all)\b\D*(\d+(?:\.\d+)?)\D*")


class Row(NamedTuple):
    """A line of a table of points."""

    label: str  # such as "3", "2-5" or "01.in"; a line with no label has its place, from 1
    points: float


@frozen
class PointsFile:
    """A file that may give the points."""

    path: str
    subtasks: list[InferredSubtask]  # none if the file does not fit the tests
    doubt: str = ""  # a sentence on what else the file could mean


def points_files(
    package: Package,
    files: Sequence[str],
    home: str,
    name: str,
    cases: Sequence[CaseName],
    named: list[InferredSubtask],
) -> Iterator[PointsFile]:
    """Yield each file that seems to give points. `named` are the subtasks that the names show."""
    own = [each for each in files if re.search(r"(?i)\.(txt|md|json|cfg|[ct]sv)$|(^|/)\w+$", each)]
    own.sort(key=lambda each: not POINTS_FILE.fullmatch(posixpath.basename(each)))
    texts = {each: head_of(package, each) for each in own[:MAX_FILES_READ]}
    words = {word for each in (name, package.root.name) for word in words_of(f"{each}.x")}
    strays = [each for each in named if each.are_strays]
    regular = [case for case in cases if not any(case.name in each.cases for each in strays)]
    pools = [(cases, []), (regular, strays)] if strays else [(cases, [])]
    for place, text in (*texts.items(), *_contest_files(package, files, home)):
        found = list(_score_parameters(text))
        labelled = [each for label, each in found if label and words >= {*words_of(f"{label}.x")}]
        if place not in texts and not labelled:  # only lines that fit, as it is another's too
            found = [each for each in found if each[0]]
        fitting = [
            [*subtasks, *rest]
            for parameter in labelled or [each for _, each in found]
            for pool, rest in pools
            if (subtasks := _by_parameter(parameter, pool))
            and (rest or len(pools) == 1 or not _by_parameter(parameter, regular))
        ]
        if len(fitting) == 1:
            yield PointsFile(place, fitting[0])
        elif place in texts and POINTS_FILE.fullmatch(posixpath.basename(place)):
            tables = ((_by_table(place, text, pool, named), rest) for pool, rest in pools)
            table, rest = next((each for each in tables if each[0].subtasks), (None, []))
            new = [each for each in rest if table and each not in table.subtasks]
            yield (
                replace(table, subtasks=[*table.subtasks, *new]) if table else PointsFile(place, [])
            )
        elif found:
            yield PointsFile(place, [])
    for place, dataset in cms_datasets(package, files):
        yield PointsFile(place, _by_dataset(dataset, cases, named))


def _contest_files(package: Package, files: Sequence[str], home: str) -> Iterator[tuple[str, str]]:
    """Yield the points files that serve a whole contest, and so lie above the task."""
    parts = home.split("/") if home else []
    for end in range(len(parts)):
        name = posixpath.join(*parts[:end], "cms.txt")
        if name not in files and (text := head_of(package, name)):
            yield name, text
    for place in package.root.parents[:2]:
        above = Package(Listing(place, package.scratch))
        if not (place / "cms.txt").is_symlink() and (text := above.head("cms.txt")):
            yield os.path.relpath(place / "cms.txt", package.root), text


def _score_parameters(text: str) -> Iterator[tuple[str, list[list[object]]]]:
    """Yield each of CMS's score parameters in a text, with the label before it."""
    for match in re.finditer(SCORE_PARAMETER, text):
        try:
            value, _ = json.JSONDecoder().raw_decode(text, match.start(2))
        except (ValueError, RecursionError):
            continue
        if all(isinstance(pair, list) and len(pair) > 1 and _are_points(pair[0]) for pair in value):
            yield match[1].strip(" \t:=-#"), value


def _are_points(value: object) -> bool:
    return isinstance(value, int | float) and 0 <= value <= 1e6


def _by_parameter(
    parameter: Sequence[Sequence[object]], cases: Sequence[CaseName]
) -> list[InferredSubtask]:
    """Choose cases as CMS does: by an expression from a name's start, or by counting them off."""
    counts = [pair[1] for pair in parameter if isinstance(pair[1], int)]
    pool = sorted(cases, key=lambda case: case.stem)
    if counts and sum(counts) != len(pool):
        pool = [case for case in pool if not case.is_sample]
    if counts and (len(counts) < len(parameter) or sum(counts) != len(pool) or min(counts) < 1):
        return []
    subtasks, taken = [], 0
    for points, chosen, *_ in parameter:
        if isinstance(chosen, int):
            members, taken = pool[taken : taken + chosen], taken + chosen
        elif isinstance(chosen, list):
            members = [case for case in pool if case.stem in chosen]
        else:
            try:
                members = [case for case in pool if re.match(str(chosen), case.stem)]
            except (re.error, RecursionError, OverflowError):
                return []
        names = [case.name for case in members]
        subtasks.append(InferredSubtask("", names, points=float(str(points))))
    return _with_samples(subtasks, cases)


def _with_samples(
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


def _read_table(text: str) -> tuple[list[Row], str, float | None]:
    """Return a table's rows, the words around their labels, and any total."""
    rows: list[Row] = []
    words, total = [], None
    for written in re.split(r"[\r\n]+", text.lstrip("\ufeff")):
        line = re.sub(r"(^|\s)(#(?!\d)|//).*", "", written.replace('"', "")).strip("|*- \t\x1a")
        line = re.sub(r"(?<=[\s;])(\d+),(\d{1,2})$", r"\1.\2", line)  # a decimal comma
        if not re.search(r"\d", line):  # a heading, or a rule under one
            words.append(line)
        elif match := TOTAL.fullmatch(line):
            total = float(match[1])
        elif re.fullmatch(r"\d+([\s,;+]+\d+){2,}", line) and not rows and len(text.split("\n")) < 4:
            rows += (Row(str(at), float(n)) for at, n in enumerate(re.findall(r"\d+", line), 1))
        elif (match := ROW.fullmatch(line)) and (
            rows or re.search(r"\d|^$", match["label"] or "") or not match["kind"]
        ):
            words.append(match["kind"] or "")
            rows.append(
                Row((match["label"] or str(len(rows) + 1)).rstrip("."), float(match["points"]))
            )
        elif rows:
            return [], "", None
    return rows, " ".join(words), total


def _by_table(
    path: str, text: str, cases: Sequence[CaseName], named: list[InferredSubtask]
) -> PointsFile:
    """Read lines of a label and its points. The labels are subtasks, or else cases."""
    rows, words, total = _read_table(text)
    if not rows or (total is not None and abs(total - sum(row.points for row in rows)) > 0.5):
        return PointsFile(path, [])
    by_subtask, by_case = _rows_as_subtasks(rows, named), _rows_as_cases(rows, cases)
    if by_subtask and not (by_case and re.search(r"(?i)\b(test|case)", words)):
        return PointsFile(path, by_subtask)
    values = [row.points for row in rows]
    is_numbering = len(set(values)) < len(values) and {*values} - {0} == {
        *range(1, int(max(values)) + 1)
    }
    if not (by_case and is_numbering and max(values) > 1 and sum(values) != 100):
        return PointsFile(path, by_case)
    says = f"{words} {posixpath.basename(path)}"
    if re.search(rf"(?i){POINTS_WORD}", says) or not re.search(rf"(?i){GROUPS_WORD}", says):
        return PointsFile(path, by_case, "Its second column could also be each case's subtask.")
    members: dict[int, list[str]] = {}
    for each in by_case:
        members.setdefault(int(each.points or 0), []).extend(each.cases)
    subtasks = [
        InferredSubtask(
            f"subtask {number}" if number else "samples", its, number, None if number else 0
        )
        for number, its in sorted(members.items())
    ]
    doubt = (
        "Its second column is each case's subtask, not its points, and the subtasks earn the same."
    )
    return PointsFile(path, subtasks, doubt)


def _rows_as_subtasks(rows: Sequence[Row], named: list[InferredSubtask]) -> list[InferredSubtask]:
    def key(label: str) -> str:
        label = re.sub(rf"(?i)^(?:{GROUPS_WORD}|st)[-_ ]?(?=\d|[a-z]$)", "", label).lower()
        return "0" if re.fullmatch(SAMPLE_WORD, label) else label.lstrip("0") or "0"

    points = {key(row.label): row.points for row in rows}
    scored = [each for each in named if each.points is None and not each.is_summed]
    for keys in (
        [str(each.number) for each in scored],
        [key(each.name) for each in scored],
        [str(place) for place in range(1, len(scored) + 1)],
    ):
        extra = {each: value for each, value in points.items() if each not in keys}
        if (
            scored
            and len(points) == len(rows)
            and points.keys() >= set(keys)
            and extra in ({}, {"0": 0})
        ):
            new = iter(keys)
            return [
                replace(each, points=points[next(new)]) if each in scored else each
                for each in named
            ]
    return []


def _rows_as_cases(rows: Sequence[Row], cases: Sequence[CaseName]) -> list[InferredSubtask]:
    by_name = {
        key.lower(): [case.name] for case in cases for key in (case.stem, case.file, case.name)
    }
    members = [by_name.get(row.label.lower()) for row in rows]
    if not all(members):
        ranges = (re.fullmatch(r"\D*(\d{1,4})(?:(?:-|\.\.)(\d{1,4}))?", row.label) for row in rows)
        members = [
            match and _numbered_cases([(match[1], match[2] or match[1])], cases) for match in ranges
        ]
    subtasks = [
        InferredSubtask("", its or [], points=row.points)
        for row, its in zip(rows, members, strict=True)
    ]
    names = [name for each in subtasks for name in each.cases]
    return _with_samples(subtasks, cases) if len(set(names)) == len(names) else []


def _numbered_cases(ranges: Sequence[Sequence[Any]], cases: Sequence[CaseName]) -> list[str]:
    """Find the cases with these ranges of numbers, or none unless each number is one case's."""
    pool = [case for case in cases if not case.is_sample]
    numbers = ([int(each[:9]) for each in re.findall(r"\d+", case.stem)] for case in pool)
    columns = (dict(zip(each, pool, strict=True)) for each in zip(*numbers, strict=False))
    by_number = next((each for each in columns if len(each) == len(pool)), {})
    wanted = [n for first, last in ranges for n in range(int(first), min(int(last), 10_000) + 1)]
    return [by_number[n].name for n in wanted] if by_number.keys() >= set(wanted) else []


def cms_datasets(package: Package, files: Sequence[str]) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Yield the one dataset of each cms_conf.py, as of the IOI 2015. The file is never run."""
    for path in (each for each in files if posixpath.basename(each) == CMS_CONFIGURATION):
        try:
            statements = ast.parse(head_of(package, path)).body
            assigned = (each for each in statements if isinstance(each, ast.Assign))
            [value] = (
                each.value for each in assigned if ast.unparse(each.targets[0]) == "datasets"
            )
            [dataset] = map(dict, ast.literal_eval(value).values())
        except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
            dataset = {}
        yield path, dataset


def _by_dataset(
    dataset: Mapping[str, Any], cases: Sequence[CaseName], named: Sequence[InferredSubtask]
) -> list[InferredSubtask]:
    """Read subtasks that are a folder or ranges of cases, with the cases of earlier subtasks."""
    subtasks: list[InferredSubtask] = []
    try:
        for each in dataset["score_type_parameters"]:
            folder = each.get("polygon_testset", "").lower()
            own = [case.name for case in cases if folder in map(str.lower, case.groups)]
            own += _numbered_cases(each.get("testcases", ()), cases)
            included = [name for n in each.get("subtasks", ()) for name in subtasks[n - 1].cases]
            if not (own and _are_points(each["points"])):
                return []
            subtasks.append(
                InferredSubtask("", [*dict.fromkeys(included + own)], points=each["points"])
            )
    except (LookupError, TypeError, ValueError, AttributeError):
        return []
    return _with_samples(subtasks, cases) if dataset.get("score_type") == "GroupMin" else []
