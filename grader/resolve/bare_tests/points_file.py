"""Finding the file beside the tests that gives their points, and reading CMS's forms of that."""

import ast
import json
import posixpath
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from grader.common import vocabulary
from grader.common.frozen import frozen
from grader.common.vocabulary import is_word
from grader.files.entries import relative_name
from grader.files.listing import Listing
from grader.formats.package import Package
from grader.formats.roles import head_of, words_of
from grader.resolve.bare_tests.points_table import (
    cases_by_number,
    other_reading,
    read_table,
    subtasks_in_table,
    with_samples,
)
from grader.resolve.bare_tests.subtasks import CaseName, InferredSubtask
from grader.resolve.foreign import start_of

CMS_CONFIGURATION = "cms_conf.py"
MAX_FILES_READ = 50
OUR_SCOREBOARD = re.compile("\ufeff?rank,(solution|student),")
# CMS's score parameter: pairs of points and an expression or a count, on a line with any label.
SCORE_PARAMETER = r"(?m)^([^\[\n]*)(\[\s*\[\s*[\d.]+\s*,)"
# Returns the subtasks that a file gives to some cases, or none if the file does not fit them.
SubtaskReader = Callable[[Sequence[CaseName]], list[InferredSubtask]]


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
    fit = partial(_fit, cases, [subtask for subtask in named if subtask.are_strays])
    task_words = {word for title in (name, package.root.name) for word in words_of(f"{title}.x")}
    own = _text_files(package, files)
    for path, text in (*own.items(), *_contest_files(package, files, home)):
        parameters = _parameters_of_task(text, task_words, is_shared=path not in own)
        fitting = list(filter(None, (fit(partial(_by_parameter, one)) for one in parameters)))
        if len(fitting) == 1:
            yield PointsFile(path, fitting[0])
        elif path in own and has_points_file_name(path):
            yield _table_file(package, path, named, fit)
        elif parameters:
            yield PointsFile(path, [])
    for path, dataset in cms_datasets(package, files):
        yield PointsFile(path, fit(partial(_by_dataset, dataset)))


def has_points_file_name(path: str) -> bool:
    return is_word(vocabulary.POINTS_FILE, posixpath.basename(path))


def _text_files(package: Package, files: Sequence[str]) -> dict[str, str]:
    """Read the start of each file that could give points, the likeliest first."""
    paths = [
        path for path in files if re.search(r"(?i)\.(txt|md|json|cfg|[ct]sv)$|(^|/)\w+$", path)
    ]
    paths.sort(key=lambda path: not has_points_file_name(path))
    texts = {path: head_of(package, path) for path in paths[:MAX_FILES_READ]}
    return {path: text for path, text in texts.items() if not OUR_SCOREBOARD.match(text)}


def _fit(
    cases: Sequence[CaseName], strays: Sequence[InferredSubtask], read: SubtaskReader
) -> list[InferredSubtask]:
    """Fit a file to the cases that follow the pattern of names, or else to all the cases."""
    stray_names = {name for subtask in strays for name in subtask.cases}
    if subtasks := read([case for case in cases if case.name not in stray_names]):
        return [*subtasks, *(stray for stray in strays if stray not in subtasks)]
    return read(cases) if strays else []


def _parameters_of_task(
    text: str, task_words: set[str], *, is_shared: bool
) -> list[list[list[object]]]:
    """List the score parameters that are labelled with the task's name, or else any that may fit.

    In a file that several tasks share, a parameter with no label is for none of them.
    """
    parameters = [pair for pair in _score_parameters(text) if pair[0] or not is_shared]
    own = [
        value for label, value in parameters if label and task_words >= {*words_of(f"{label}.x")}
    ]
    return own or [value for _, value in parameters]


def _table_file(
    package: Package,
    path: str,
    named: Sequence[InferredSubtask],
    fit: Callable[[SubtaskReader], list[InferredSubtask]],
) -> PointsFile:
    name = posixpath.basename(path)
    table = read_table(start_of(package, path).decode(errors="replace"))
    subtasks = fit(partial(subtasks_in_table, table, name, named)) if table else []
    return PointsFile(path, subtasks, other_reading(table, name) if table and subtasks else "")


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
            yield relative_name(place / "cms.txt", package.root), text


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
    return with_samples(subtasks, cases)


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


def _by_dataset(dataset: Mapping[str, Any], cases: Sequence[CaseName]) -> list[InferredSubtask]:
    """Read subtasks that are a folder or ranges of cases, with the cases of earlier subtasks."""
    subtasks: list[InferredSubtask] = []
    between = cases_by_number(cases)
    try:
        for each in dataset["score_type_parameters"]:
            folder = each.get("polygon_testset", "").lower()
            own = [case.name for case in cases if folder in map(str.lower, case.groups)]
            own += (name for ends in each.get("testcases", ()) for name in between(*ends))
            included = [name for n in each.get("subtasks", ()) for name in subtasks[n - 1].cases]
            if not (own and _are_points(each["points"])):
                return []
            subtasks.append(
                InferredSubtask("", [*dict.fromkeys(included + own)], points=each["points"])
            )
    except (LookupError, TypeError, ValueError, AttributeError):
        return []
    return with_samples(subtasks, cases) if dataset.get("score_type") == "GroupMin" else []
