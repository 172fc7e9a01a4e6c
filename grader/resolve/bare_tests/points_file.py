"""Finds a file such as points.txt or cms.txt that lists the points of a task's tests.

This module also parses the formats of the CMS judge. `points_table` parses hand-typed tables.
"""

import ast
import json
import posixpath
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from grader.common import vocabulary
from grader.common.frozen import frozen
from grader.common.vocabulary import matches_fully
from grader.files.entries import relative_name
from grader.files.listing import Listing
from grader.formats.package import Package
from grader.formats.roles import file_name_words, read_file_head
from grader.resolve.bare_tests.points_table import (
    make_case_range_lookup,
    note_on_ambiguous_last_column,
    parse_points_table,
    subtasks_in_table,
    with_unlisted_samples,
)
from grader.resolve.bare_tests.subtasks import CaseName, InferredSubtask
from grader.resolve.foreign import read_file_start

CMS_CONFIGURATION = "cms_conf.py"
MAX_FILES_READ = 50
OUR_SCOREBOARD = re.compile("\ufeff?rank,(solution|student),")
# A CMS score parameter, after an optional label: a list of [points, regex or case count] pairs.
SCORE_PARAMETER = r"(?m)^([^\[\n]*)(\[\s*\[\s*[\d.]+\s*,)"
# Returns the subtasks that a file defines for the cases, or [] if the file does not fit them.
SubtaskReader = Callable[[Sequence[CaseName]], list[InferredSubtask]]


@frozen
class PointsFile:
    """A file that seems to give the task's points, with the subtasks that it defines."""

    path: str
    subtasks: list[InferredSubtask]  # empty if the file does not fit the tests
    doubt: str = ""  # a sentence for the user, if the file could be read in another way


def find_points_files(
    package: Package,
    files: Sequence[str],
    home: str,
    task_name: str,
    cases: Sequence[CaseName],
    subtasks_from_names: list[InferredSubtask],
) -> Iterator[PointsFile]:
    """Yield each file in or above the task's folder that seems to give points."""
    fit = partial(
        _read_subtasks_for_cases,
        cases,
        [subtask for subtask in subtasks_from_names if subtask.are_strays],
    )
    task_words = {
        word for title in (task_name, package.root.name) for word in file_name_words(f"{title}.x")
    }
    task_texts = _read_text_files(package, files)
    for path, text in (*task_texts.items(), *_contest_points_files(package, files, home)):
        parameters = _score_parameters_for_task(text, task_words, is_shared=path not in task_texts)
        fitting = list(
            filter(
                None,
                (
                    fit(partial(_subtasks_from_score_parameter, parameter))
                    for parameter in parameters
                ),
            )
        )
        if len(fitting) == 1:
            yield PointsFile(path, fitting[0])
        elif path in task_texts and has_points_file_name(path):
            yield _read_table_file(package, path, subtasks_from_names, fit)
        elif parameters:
            yield PointsFile(path, [])
    for path, dataset in read_cms_datasets(package, files):
        yield PointsFile(path, fit(partial(_subtasks_from_dataset, dataset)))


def has_points_file_name(path: str) -> bool:
    return matches_fully(vocabulary.POINTS_FILE, posixpath.basename(path))


def _read_text_files(package: Package, files: Sequence[str]) -> dict[str, str]:
    """Return the first part of each text file, by path. Names like points.txt come first."""
    paths = [
        path for path in files if re.search(r"(?i)\.(txt|md|json|cfg|[ct]sv)$|(^|/)\w+$", path)
    ]
    paths.sort(key=lambda path: not has_points_file_name(path))
    texts = {path: read_file_head(package, path) for path in paths[:MAX_FILES_READ]}
    return {path: text for path, text in texts.items() if not OUR_SCOREBOARD.match(text)}


def _read_subtasks_for_cases(
    cases: Sequence[CaseName], strays: Sequence[InferredSubtask], read: SubtaskReader
) -> list[InferredSubtask]:
    """Call `read` to divide the cases into subtasks. Return [] if the points file does not fit.

    The first try leaves out `strays`, the cases with odd names, which the file may not list. The
    second try uses all the cases.
    """
    stray_names = {name for subtask in strays for name in subtask.cases}
    if subtasks := read([case for case in cases if case.name not in stray_names]):
        return [*subtasks, *(stray for stray in strays if stray not in subtasks)]
    return read(cases) if strays else []


def _score_parameters_for_task(
    text: str, task_words: set[str], *, is_shared: bool
) -> list[list[list[object]]]:
    """Return the CMS points lists in `text` that are for this task, as in "road: [[30, 2], ...]".

    If no list is labelled with the task's name, return all the lists. In a file that several tasks
    share, lists without a label are ignored.
    """
    parameters = [pair for pair in _parse_score_parameters(text) if pair[0] or not is_shared]
    labelled = [
        value
        for label, value in parameters
        if label and task_words >= {*file_name_words(f"{label}.x")}
    ]
    return labelled or [value for _, value in parameters]


def _read_table_file(
    package: Package,
    path: str,
    subtasks_from_names: Sequence[InferredSubtask],
    fit: Callable[[SubtaskReader], list[InferredSubtask]],
) -> PointsFile:
    name = posixpath.basename(path)
    table = parse_points_table(read_file_start(package, path).decode(errors="replace"))
    subtasks = fit(partial(subtasks_in_table, table, name, subtasks_from_names)) if table else []
    return PointsFile(
        path, subtasks, note_on_ambiguous_last_column(table, name) if table and subtasks else ""
    )


def _contest_points_files(
    package: Package, files: Sequence[str], home: str
) -> Iterator[tuple[str, str]]:
    """Yield the path and text of each cms.txt in a parent folder of the task.

    Such a file may list the points of all the tasks in a contest.
    """
    parts = home.split("/") if home else []
    for end in range(len(parts)):
        name = posixpath.join(*parts[:end], "cms.txt")
        if name not in files and (text := read_file_head(package, name)):
            yield name, text
    for folder in package.root.parents[:2]:
        parent_package = Package(Listing(folder, package.scratch))
        if not (folder / "cms.txt").is_symlink() and (text := parent_package.read_head("cms.txt")):
            yield relative_name(folder / "cms.txt", package.root), text


def _parse_score_parameters(text: str) -> Iterator[tuple[str, list[list[object]]]]:
    """Yield (label, list) for each points list in CMS syntax, like "day1: [[30, 2], [70, 5]]"."""
    for match in re.finditer(SCORE_PARAMETER, text):
        try:
            value, _ = json.JSONDecoder().raw_decode(text, match.start(2))
        except (ValueError, RecursionError):
            continue
        if all(
            isinstance(pair, list) and len(pair) > 1 and _is_valid_points(pair[0]) for pair in value
        ):
            yield match[1].strip(" \t:=-#"), value


def _is_valid_points(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= 1e6


def _subtasks_from_score_parameter(
    parameter: Sequence[Sequence[object]], cases: Sequence[CaseName]
) -> list[InferredSubtask]:
    """Convert a CMS points list to subtasks. Return [] if the list does not fit the cases.

    In [[30, 2], [70, 5]], the first 2 cases earn 30 points and the next 5 earn 70. In place of a
    count, a pair may have a list of case names or a regular expression.
    """
    counts = [pair[1] for pair in parameter if isinstance(pair[1], int)]
    pool = sorted(cases, key=lambda case: case.stem)
    if counts:
        if sum(counts) != len(pool):
            pool = [case for case in pool if not case.is_sample]
        if len(counts) < len(parameter) or sum(counts) != len(pool) or min(counts) < 1:
            return []
    subtasks, start = [], 0
    for points, selector, *_ in parameter:
        names = [case.name for case in _select_cases(selector, pool, start)]
        start += len(names)
        subtasks.append(InferredSubtask("", names, points=float(str(points))))
    return with_unlisted_samples(subtasks, cases)


def _select_cases(selector: object, cases: list[CaseName], start: int) -> list[CaseName]:
    """Return one subtask's cases. `selector` is a count, a list of case names or a regex.

    A count selects that many cases, beginning at the index `start`.
    """
    if isinstance(selector, int):
        return cases[start : start + selector]
    if isinstance(selector, list):
        return [case for case in cases if case.stem in selector]
    try:
        return [case for case in cases if re.match(str(selector), case.stem)]
    except (re.error, RecursionError, OverflowError):
        return []


def read_cms_datasets(
    package: Package, files: Sequence[str]
) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Yield the path and the settings of each cms_conf.py, the task config file of IOI 2015.

    The settings are the single entry of the file's `datasets` dict, or {} if that cannot be parsed.
    The file is never executed.
    """
    for path in (file for file in files if posixpath.basename(file) == CMS_CONFIGURATION):
        try:
            statements = ast.parse(read_file_head(package, path)).body
            assignments = (node for node in statements if isinstance(node, ast.Assign))
            [value] = (
                node.value for node in assignments if ast.unparse(node.targets[0]) == "datasets"
            )
            [dataset] = map(dict, ast.literal_eval(value).values())
        except (ValueError, SyntaxError, TypeError, AttributeError, RecursionError, MemoryError):
            dataset = {}
        yield path, dataset


def _subtasks_from_dataset(
    dataset: Mapping[str, Any], cases: Sequence[CaseName]
) -> list[InferredSubtask]:
    """Return the subtasks that a cms_conf.py defines, or [] if they do not fit the cases.

    Each subtask names a folder or ranges of case numbers, and may include earlier subtasks.
    """
    subtasks: list[InferredSubtask] = []
    names_in_range = make_case_range_lookup(cases)
    try:
        for parameters in dataset["score_type_parameters"]:
            folder = parameters.get("polygon_testset", "").lower()
            names = [case.name for case in cases if folder in map(str.lower, case.groups)]
            names += (
                name for ends in parameters.get("testcases", ()) for name in names_in_range(*ends)
            )
            included = [
                name
                for number in parameters.get("subtasks", ())
                for name in subtasks[number - 1].cases
            ]
            if not (names and _is_valid_points(parameters["points"])):
                return []
            subtasks.append(
                InferredSubtask("", [*dict.fromkeys(included + names)], points=parameters["points"])
            )
    except (LookupError, TypeError, ValueError, AttributeError):
        return []
    return with_unlisted_samples(subtasks, cases) if dataset.get("score_type") == "GroupMin" else []
