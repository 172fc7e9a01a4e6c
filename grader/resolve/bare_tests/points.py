"""Finding the file beside the tests that gives their points, and reading CMS's forms of that."""

import ast
import json
import posixpath
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from grader import vocabulary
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
from grader.values import frozen
from grader.vocabulary import is_word

CMS_CONFIGURATION = "cms_conf.py"
MAX_FILES_READ = 50
OUR_SCOREBOARD = re.compile("\ufeff?rank,(solution|student),")
# CMS's score parameter: pairs of points and an expression or a count, on a line with any label.
SCORE_PARAMETER = r"(?m)^([^\[\n]*)(\[\s*\[\s*[\d.]+\s*,)"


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
    own.sort(key=lambda each: not is_word(vocabulary.POINTS_FILE, posixpath.basename(each)))
    texts = {each: head_of(package, each) for each in own[:MAX_FILES_READ]}
    texts = {each: text for each, text in texts.items() if not OUR_SCOREBOARD.match(text)}
    words = {word for each in (name, package.root.name) for word in words_of(f"{each}.x")}
    strays = [each for each in named if each.are_strays]
    regular = [case for case in cases if not any(case.name in each.cases for each in strays)]

    def fitted(
        read: Callable[[Sequence[CaseName]], list[InferredSubtask]],
    ) -> list[InferredSubtask]:
        """Fit a file to the cases that follow the pattern, or else to all."""
        if found := read(regular):
            return [*found, *(each for each in strays if each not in found)]
        return read(cases) if strays else []

    for place, text in (*texts.items(), *_contest_files(package, files, home)):
        found = list(_score_parameters(text))
        labelled = [each for label, each in found if label and words >= {*words_of(f"{label}.x")}]
        if place not in texts and not labelled:  # only lines that fit, as it is another's too
            found = [each for each in found if each[0]]
        parameters = labelled or [each for _, each in found]
        fitting = list(filter(None, (fitted(partial(_by_parameter, each)) for each in parameters)))
        if len(fitting) == 1:
            yield PointsFile(place, fitting[0])
        elif place in texts and is_word(vocabulary.POINTS_FILE, file := posixpath.basename(place)):
            table = read_table(start_of(package, place).decode(errors="replace"))
            subtasks = fitted(partial(subtasks_in_table, table, file, named)) if table else []
            yield PointsFile(
                place, subtasks, other_reading(table, file) if table and subtasks else ""
            )
        elif found:
            yield PointsFile(place, [])
    for place, dataset in cms_datasets(package, files):
        yield PointsFile(place, fitted(partial(_by_dataset, dataset)))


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
