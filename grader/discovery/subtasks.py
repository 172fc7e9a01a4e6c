"""Inferring subtasks and points from the names of tests, and from a side file."""

import glob
import json
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from grader.discovery.splitting import SUBTASK_WORD
from grader.formats.numbering import numbers_in
from grader.text import counted, natural_key, shared_start

MAX_SUBTASKS = 99
# CMS's score parameter: pairs of points and an expression or a count, on a line with any label.
SCORE_PARAMETER = r"(?m)^([^\[\n]*)(\[\s*\[\s*[\d.]+\s*,)"


class TwoReadingsError(Exception):
    """The names could as well mean either of two things. The message names both."""


@dataclass(frozen=True)
class Named:
    """A case as inference sees it. `stem` is its own name, and `groups` are its folders."""

    name: str
    stem: str
    groups: tuple[str, ...] = ()
    is_sample: bool = False


@dataclass
class Group:
    """A subtask. It has `worths` if each of its cases scores alone, by a side file."""

    name: str
    cases: list[str]
    number: int | None = None
    points: float | None = None
    is_summed: bool = False
    worths: dict[str, float] = field(default_factory=dict)


def groups_by_names(cases: Sequence[Named]) -> tuple[list[Group], str]:
    """Return the subtasks that the names show, and in a few words how they show them."""
    scored = [case for case in cases if not case.is_sample]
    samples = [case.name for case in cases if case.is_sample]
    readings = {
        "their folders": _by_folders,
        "the subtasks in their names": _by_word,
        "the letters in their names": _by_letters,
        "the first number in their names": _by_first_number,
    }
    how, groups = next(
        ((k, found) for k, read in readings.items() if (found := read(scored))), ("", [])
    )
    if not groups:
        groups = [Group("each case alone", [case.name for case in scored], is_summed=True)]
    if len(groups) > 1 and groups[0].number == 0:
        samples += groups.pop(0).cases
    if samples:
        groups.insert(0, Group("samples", list(dict.fromkeys(samples)), 0, 0))
    return groups, how


def _numbered(
    members: Mapping[str, list[str]], numbers: Sequence[int] | None, label: str = "{}"
) -> list[Group]:
    if not numbers or len(set(numbers)) < len(members):
        return [Group(key, members[key]) for key in sorted(members, key=natural_key)]
    pairs = sorted(zip(numbers, members, strict=True))
    return [Group(label.format(key, number), members[key], number) for number, key in pairs]


def _with_the_rest(groups: list[Group], rest: list[str]) -> list[Group]:
    return [*groups, Group("other cases", rest, points=0)] if rest else groups


def _by_folders(cases: Sequence[Named]) -> list[Group]:
    members: dict[str, list[str]] = defaultdict(list)
    for case in cases:
        for group in case.groups:
            members[group].append(case.name)
    rest = [case.name for case in cases if not case.groups]
    if len(members) < 2 or 2 * len(rest) > len(cases):
        return []
    return _with_the_rest(_numbered(members, numbers_in(list(members))), rest)


def _by_word(cases: Sequence[Named]) -> list[Group]:
    """Read names such as task-subtask3-0. A short word must be followed by a case's number."""
    word = r"(?i)(?:sub(?:task)?|group|batch)[-_ ]?(\d{1,2})(?!\d)"
    word += rf"|(?<![a-z]){SUBTASK_WORD}(\d{{1,2}})[-_.]\w"
    members: dict[str, list[str]] = defaultdict(list)
    rest = []
    for case in cases:
        if match := re.search(word, case.stem):
            members[str(int(match[1] or match[2]))].append(case.name)
        elif re.match(r"0+[-_]\d", case.stem):
            members["0"].append(case.name)
        else:
            rest.append(case.name)
    if not members or 2 * len(rest) >= len(cases):
        return []
    return _with_the_rest(_numbered(members, list(map(int, members)), "subtask {1}"), rest)


def _by_letters(cases: Sequence[Named]) -> list[Group]:
    """Read names such as 03sab, in which the number is the case's and each letter a subtask."""
    matches = [re.fullmatch(r"(?:\D*[._-])?(\d+)[._-]?([a-z]*)", case.stem) for case in cases]
    letters = [match[2] for match in matches if match]
    numbers = {int(match[1]) for match in matches if match}
    used = set("".join(letters)) - {"s"}
    is_alphabet = used and ord(max(used)) - ord("a") < len(used) + 2
    if (
        len(numbers) < len(cases)
        or not is_alphabet
        or any(len(set(each)) < len(each) for each in letters)
    ):
        return []
    if len(set(letters)) < 2:
        return []
    groups = [
        Group(
            f"subtask {letter}",
            [case.name for case, its in zip(cases, letters, strict=True) if letter in its],
        )
        for letter in ("s", *sorted(used))
    ]
    groups[0].number = 0
    if not all(letters):  # the subtask with no constraints needs no letter
        groups.append(Group("all cases", [case.name for case in cases]))
    return [group for group in groups if group.cases]


def _by_first_number(cases: Sequence[Named]) -> list[Group]:
    """Read names such as 3-01 or 2c. A number that every name starts with is a year or the like."""
    start = re.sub(r"\d+$", "", shared_start([case.stem for case in cases]))
    matches = [
        re.fullmatch(r"(\D*(\d+))(.*)", case.stem[len(start) :], re.DOTALL) for case in cases
    ]
    found = [match for match in matches if match]
    if len(found) < len(cases) or len(cases) < 2:
        return []
    members: dict[str, list[str]] = defaultdict(list)
    for case, match in zip(cases, found, strict=True):
        members[re.sub(r"0*(\d+)$", r"\1", match[1])].append(case.name)
    numbers = [int(re.split(r"\D", key)[-1][:9]) for key in members]
    seconds = [re.fullmatch(r"[-_.](\d{1,2})", match[3]) for match in found]
    if len(members) == len(cases):
        others = {int(match[1]) for match in seconds if match}
        if all(seconds) and 1 < len(others) < len(cases) and max(others) <= len(others):
            raise TwoReadingsError(
                f"in {cases[-1].name}, the last number may be the subtask, or each case may score"
                " alone"
            )
        return (
            _numbered(members, numbers, "subtask {1}")
            if all(seconds) and len(others) == 1 and 0 in numbers
            else []
        )
    is_counted = all(re.search(r"\d|^[-_.]?[a-z]{0,2}$", match[3]) for match in found) or 2 * len(
        members
    ) <= len(cases)
    if len(members) < 2 or not is_counted or max(numbers) > min(2 * len(members) + 2, MAX_SUBTASKS):
        return []
    return _numbered(members, numbers, "subtask {1}")


def with_equal_points(groups: list[Group]) -> list[Group]:
    unknown = [group for group in groups if group.points is None]
    for group in unknown:
        group.points = 100 / len(unknown)
    return groups


def score_parameters(text: str) -> Iterator[tuple[str, list[list[object]]]]:
    """Yield each of CMS's score parameters in a text, with the label before it."""
    for match in re.finditer(SCORE_PARAMETER, text):
        try:
            value, _ = json.JSONDecoder().raw_decode(text, match.start(2))
        except (ValueError, RecursionError):
            continue
        if all(
            isinstance(pair, list)
            and len(pair) > 1
            and isinstance(pair[0], int | float)
            and 0 <= pair[0] <= 1e6
            for pair in value
        ):
            yield match[1].strip(" \t:=-#"), value


def groups_by_parameter(
    parameter: Sequence[Sequence[object]], cases: Sequence[Named]
) -> list[Group]:
    """Choose cases as CMS does: by an expression from a name's start, or by counting them off.

    Return no group unless the parameter fits the cases.
    """
    counts = [pair[1] for pair in parameter if isinstance(pair[1], int)]
    pool = sorted(cases, key=lambda case: case.stem)
    if counts and sum(counts) != len(pool):
        pool = [case for case in pool if not case.is_sample]
    if counts and (len(counts) < len(parameter) or sum(counts) != len(pool) or min(counts) < 1):
        return []
    groups, taken = [], 0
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
        if not members:
            return []
        groups.append(Group("", [case.name for case in members], points=float(str(points))))
    counted_cases = {name for group in groups for name in group.cases}
    rest = [case for case in cases if case.name not in counted_cases]
    if any(not case.is_sample for case in rest):
        return []
    if groups[0].points == 0:
        groups[0].name, groups[0].number = "samples", 0
        groups[0].cases += (case.name for case in rest)
    elif rest:
        groups.insert(0, Group("samples", [case.name for case in rest], 0, 0))
    return groups


def groups_by_table(text: str, cases: Sequence[Named], named: list[Group]) -> list[Group]:
    """Read lines of a number or a range and its points. The numbers are cases, or else subtasks."""
    lines = [line for line in text.splitlines() if line.strip()]
    rows = [
        re.fullmatch(r"\s*(\d{1,4})(?:-(\d{1,4}))?[\s:,;]+(\d{1,6}(?:\.\d+)?)\s*", line)
        for line in lines
    ]
    table = [(range(int(row[1]), int(row[2] or row[1]) + 1), float(row[3])) for row in rows if row]
    if len(table) < max(2, len(rows)):
        return []
    listed = sorted(number for numbers, _ in table for number in numbers)
    scored = [group for group in named if group.number and group.points is None]
    if listed == [group.number for group in scored] and len(table) == len(scored):
        points = {numbers[0]: its for numbers, its in table}
        return [
            Group(each.name, each.cases, each.number, points.get(each.number or 0, 0))
            for each in named
        ]
    pool = [case for case in cases if not case.is_sample]
    by_number = {
        int(digits[0][:9]): case.name for case in pool if (digits := re.findall(r"\d+", case.stem))
    }
    if listed != sorted(by_number) or len(by_number) < len(pool):
        return []
    groups = [
        Group("", [by_number[each] for each in numbers], points=its) for numbers, its in table
    ]
    return [*(group for group in named if group.number == 0), *groups]


def merged_if_each_scores_alone(stated: list[Group], named: list[Group]) -> list[Group]:
    """Show the subtasks of the names, where a side file gives each case its own points."""
    scored = [group for group in stated if group.number != 0]
    worths = {group.cases[0]: group.points or 0 for group in scored if len(group.cases) == 1}
    is_a_split = sum(len(group.cases) for group in named) == len(
        {n for g in named for n in g.cases}
    )
    if len(worths) < max(len(scored), 2) or not is_a_split:
        return stated
    for group in named:
        group.worths = {name: worths.get(name, 0) for name in group.cases}
        group.points = sum(group.worths.values())
    return named


def as_settings(groups: Sequence[Group], names: Sequence[str]) -> list[dict[str, object]]:
    """Put subtasks as a task file does."""
    settings: list[dict[str, object]] = []
    number = 0
    for group in groups:
        number = number + 1 if group.number is None else group.number
        points = group.points or 0
        each: dict[str, object] = {
            "number": number,
            "name": group.name or counted(len(group.cases), "case"),
        }
        each["points"] = int(points) if points == int(points) else points
        if group.is_summed and not group.worths:
            each["scoring"] = "sum"
        each["cases"] = dict(group.worths) or _patterns(group.cases, names)
        settings.append(each)
    return settings


def _patterns(chosen: Sequence[str], names: Sequence[str]) -> list[str]:
    """Name some of the cases by one glob if that fits exactly, and else one by one."""
    pattern = f"{glob.escape(shared_start(list(chosen)))}*"
    fitting = [
        name
        for name in names
        if fnmatchcase(name, pattern) or fnmatchcase(posixpath.basename(name), pattern)
    ]
    return [pattern] if len(chosen) > 1 and set(fitting) == set(chosen) else list(chosen)
