"""Guesses the subtasks from the tests' paths: sub2/05.in and 2-05.in are both in subtask 2.

Folder names are tried before file names.
"""

import glob
import logging
import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import field, replace
from fnmatch import fnmatchcase

from grader.common.frozen import frozen
from grader.common.text import common_prefix, natural_sort_key, pluralize
from grader.common.vocabulary import LONG_SUBTASK_WORD, SUBTASK_WORD, TEST_KIND
from grader.formats.numbering import parse_subtask_numbers
from grader.resolve.bare_tests.file_names import mask_numbers

MAX_SUBTASKS = 99
# Samples are far smaller than this. In Mexico's olympiad, subtask 0 has the largest inputs instead.
LARGE_SAMPLE_BYTES = 10_000
# A "stray" is a case whose name breaks the pattern, such as a test that a contestant added.
# This many strays are allowed, or a tenth of the cases if that is more.
FEW_STRAYS = 3

log = logging.getLogger(__name__)


class AmbiguousSubtasksError(Exception):
    """Raised if we cannot tell whether the numbers in the case names are subtasks.

    `subtasks` is the grouping that applies if they are.
    """

    def __init__(self, cause: str, subtasks: "list[InferredSubtask]") -> None:
        super().__init__(cause)
        self.subtasks = subtasks


@frozen
class CaseName:
    """The name, input size and folders of a case, from which subtasks are inferred."""

    name: str
    stem: str  # the name without its folders
    file: str = ""  # the name of the input's file
    size: int = 0  # the input's size in bytes
    groups: tuple[str, ...] = ()  # the folders that hold the case and seem to be subtasks
    is_sample: bool = False


@frozen
class InferredSubtask:
    """A subtask that we guessed from test names or read from a points file."""

    name: str
    cases: list[str]
    number: int | None = None  # None means one more than the previous subtask
    points: float | None = None  # None means an equal share of 100
    is_summed: bool = False  # whether each case earns its points separately
    worths: dict[str, float] = field(default_factory=dict)  # per-case points from a points file
    are_strays: bool = False  # whether the cases' names break the pattern of the others


def subtask_with_points_per_case(cases: Sequence[CaseName]) -> InferredSubtask:
    return InferredSubtask("each case alone", [case.name for case in cases], is_summed=True)


def infer_subtasks_from_names(
    cases: Sequence[CaseName], is_copy: Callable[[CaseName], bool], task_name: str = ""
) -> tuple[list[InferredSubtask], str]:
    """Guess the subtasks from the cases' file names and folders.

    Also return a phrase that tells the user what the guess is based on, such as "their folders".
    The phrase is "" if no subtasks were found.
    """
    if re.fullmatch(LONG_SUBTASK_WORD, task_name):  # group1.in is a case of a task called group
        cases = [replace(case, stem=case.stem.replace(task_name, "task", 1)) for case in cases]
    scored = [case for case in cases if not case.is_sample]
    subtasks, evidence = _subtasks_by_folders(scored), "their folders"
    if not subtasks:
        ungrouped = [case for case in scored if not case.groups]
        subtasks, evidence = _subtasks_by_file_names(
            ungrouped if 2 * len(ungrouped) >= len(scored) else scored, is_copy
        )
    in_subtasks = {name for subtask in subtasks for name in subtask.cases}
    strays = [case.name for case in scored if case.name not in in_subtasks]
    subtasks = _with_samples_first(subtasks, cases)
    if strays:
        subtasks.append(InferredSubtask("other cases", strays, points=0, are_strays=True))
    return subtasks, evidence


def _with_samples_first(
    subtasks: list[InferredSubtask], cases: Sequence[CaseName]
) -> list[InferredSubtask]:
    """Put the samples first, as subtask 0. Cases named like 0-1.in join them, unless too large."""
    samples = [case.name for case in cases if case.is_sample]
    if len(subtasks) > 1 and subtasks[0].number == 0 and _could_be_samples(subtasks[0], cases):
        samples, subtasks = samples + subtasks[0].cases, subtasks[1:]
    if not samples:
        return subtasks
    if subtasks[0].number == 0:
        subtasks = [replace(subtask, number=None) for subtask in subtasks]
    return [InferredSubtask("samples", list(dict.fromkeys(samples)), 0, 0), *subtasks]


def _could_be_samples(subtask: InferredSubtask, cases: Sequence[CaseName]) -> bool:
    """Return whether a subtask's inputs could be samples: small, or smaller than another input."""
    members = set(subtask.cases)
    largest = max(case.size for case in cases if case.name in members)
    other_sizes = [case.size for case in cases if not (case.is_sample or case.name in members)]
    log.debug("the largest input of subtask 0 has %d bytes", largest)
    return largest < max([LARGE_SAMPLE_BYTES, *other_sizes])


def _subtasks_by_file_names(
    cases: Sequence[CaseName], is_copy: Callable[[CaseName], bool]
) -> tuple[list[InferredSubtask], str]:
    """Guess the subtasks from file names. Also return a phrase that says what gave the guess.

    A few oddly named cases must not hide the pattern. So the first try uses only the cases with the
    most common prefix, and the second only those that differ in nothing but their numbers.
    """
    schemes = {
        "the subtasks in their names": _subtasks_by_keyword,
        "the letters or digits that end their names": _subtasks_by_trailing_marks,
        "the first number in their names": _subtasks_by_first_number,
    }
    same_prefix = _without_oddly_named_cases(
        cases, lambda stem: re.split(r"\d", stem)[0].casefold()
    )
    same_pattern = _without_oddly_named_cases(same_prefix, lambda stem: mask_numbers(stem.lower()))
    copies = {case.name for case in set(same_prefix) - set(same_pattern) if is_copy(case)}
    same_prefix = [case for case in same_prefix if case.name not in copies]
    for pool in (same_prefix, same_pattern):
        stems = _stems_without_common_prefix(pool)
        for evidence, infer in schemes.items():
            if subtasks := infer(stems):
                return subtasks, evidence
            log.debug("%s show no subtasks, from %s to %s", evidence, pool[0].stem, pool[-1].stem)
    originals = [case for case in cases if case.name not in copies]
    return [subtask_with_points_per_case(_with_related_cases(same_prefix, originals))], ""


def _with_related_cases(regular: Sequence[CaseName], cases: Sequence[CaseName]) -> list[CaseName]:
    """Return the `regular` cases, plus the oddly named cases that still seem to be real tests.

    Those are named after a kind of test, such as "max", or start like the others, as "test-b" does
    next to "test-1".
    """
    prefix, kept = re.split(r"\d", regular[0].file)[0], set(regular)
    category = re.compile(rf"(?i)(?:{TEST_KIND})s?(?![a-z])")
    return [
        case
        for case in cases
        if case in kept or category.match(case.stem) or (prefix and case.file.startswith(prefix))
    ]


def _without_oddly_named_cases(
    cases: Sequence[CaseName], pattern: Callable[[str], str]
) -> list[CaseName]:
    """Drop the few cases whose names break the most common pattern. If many do, drop none."""
    [(usual_pattern, count)] = Counter(pattern(case.stem) for case in cases).most_common(1)
    max_strays = min(len(cases) // 3, max(FEW_STRAYS, len(cases) // 10))
    return [
        case
        for case in cases
        if len(cases) - count > max_strays or pattern(case.stem) == usual_pattern
    ]


def _stems_without_common_prefix(cases: Sequence[CaseName]) -> dict[str, str]:
    """Map each case to its name without the shared prefix: road.2a and road.3a give 2a and 3a."""
    prefix = re.sub(r"\d+$", "", common_prefix([case.stem.lower() for case in cases]))
    word = re.search(rf"(?i)(?:{LONG_SUBTASK_WORD})[-_ ]?(\d|$)|(?<![a-z]){SUBTASK_WORD}$", prefix)
    return {case.name: case.stem[word.start() if word else len(prefix) :] for case in cases}


def _make_numbered_subtasks(
    members: Mapping[str, list[str]], numbers: Sequence[int] | None, label: str = "{}"
) -> list[InferredSubtask]:
    if not numbers or len(set(numbers)) < len(members):
        return [InferredSubtask(key, members[key]) for key in sorted(members, key=natural_sort_key)]
    pairs = sorted(zip(numbers, members, strict=True))
    return [
        InferredSubtask(label.format(key, number), members[key], number) for number, key in pairs
    ]


def _subtasks_by_folders(cases: Sequence[CaseName]) -> list[InferredSubtask]:
    members: dict[str, list[str]] = defaultdict(list)
    for case in cases:
        for group in case.groups:
            members[group].append(case.name)
    is_clear = len(members) > 1 or any(
        re.match(rf"(?i){LONG_SUBTASK_WORD}", folder) for folder in members
    )
    if not is_clear or 2 * sum(not case.groups for case in cases) >= len(cases):
        return []
    return _make_numbered_subtasks(members, parse_subtask_numbers(list(members)))


def _subtasks_by_keyword(stems: Mapping[str, str]) -> list[InferredSubtask]:
    """Guess the subtasks from names with a word for subtask, such as task-subtask3-0.

    An abbreviation such as "s3" counts only if a case number follows, as in s3-0.
    """
    word = (
        rf"(?i)(?:{LONG_SUBTASK_WORD})[-_ ]?(\d{{1,2}})(?!\d)"
        rf"|(?<![a-z]){SUBTASK_WORD}(\d{{1,2}})[-_.]\w"
    )
    members: dict[str, list[str]] = defaultdict(list)
    for name, stem in stems.items():
        if match := re.search(word, stem):
            members[str(int(match[1] or match[2]))].append(name)
        elif re.match(r"0+[-_]\d", stem):
            members["0"].append(name)
    if 2 * sum(map(len, members.values())) <= len(stems) or list(members) == ["0"]:
        return []
    return _make_numbered_subtasks(members, list(map(int, members)), "subtask {1}")


def _subtasks_by_trailing_marks(stems: Mapping[str, str]) -> list[InferredSubtask]:
    """Guess the subtasks from names that list them: the case 03ab is in subtasks a and b.

    Each letter or digit after the case number is called a mark. 02-124 is in subtasks 1, 2 and 4.
    The "s" in 03sab and the "p" in 02p-124 mean that the case is a sample too.
    """
    letters = _marks_by_case(stems, r"(\d+)()[._-]?([a-z]*)")
    if _are_subtask_marks(letters, first="a", max_skipped=2):
        return _subtasks_from_marks(letters)
    digits = _marks_by_case(stems, r"(\d+)(p?)-([1-9]+)")
    is_marked = _are_subtask_marks(digits, first="1", max_skipped=0)
    return (
        _subtasks_from_marks(digits)
        if is_marked and _are_sorted_digit_lists([*digits.values()])
        else []
    )


def _marks_by_case(stems: Mapping[str, str], pattern: str) -> dict[str, str]:
    """Map each case to the letters or digits that list its subtasks: "ab" for the case 03ab.

    A sample also gets an "s". Return {} unless every case has a different number.
    """
    matches = {name: re.fullmatch(rf"(?:\D*[._-])?{pattern}", stem) for name, stem in stems.items()}
    if len({int(match[1]) for match in matches.values() if match}) < len(stems):
        return {}
    return {name: "s" * bool(match[2]) + match[3] for name, match in matches.items() if match}


def _are_subtask_marks(marks: Mapping[str, str], first: str, max_skipped: int) -> bool:
    """Return whether name endings, such as "ab" in 03ab, look like lists of subtasks.

    The characters must count up from `first`, with at most `max_skipped` unused. No ending may
    repeat a character, and the endings must not all be equal.
    """
    used = set("".join(marks.values())) - {"s"}
    return (
        bool(used)
        and ord(max(used)) - ord(first) < len(used) + max_skipped
        and all(len(set(word)) == len(word) for word in marks.values())
        and len(set(marks.values())) > 1
    )


def _subtasks_from_marks(marks: Mapping[str, str]) -> list[InferredSubtask]:
    subtasks = []
    for mark in ("s", *sorted(set("".join(marks.values())) - {"s"})):
        number = 0 if mark == "s" else int(mark) if mark.isdigit() else None
        if cases := [name for name in marks if mark in marks[name]]:
            subtasks.append(InferredSubtask(f"subtask {mark}", cases, number))
    if not all(marks.values()):  # the subtask with no constraints needs no letter
        subtasks.append(InferredSubtask("all cases", list(marks)))
    return subtasks


def _are_sorted_digit_lists(marks: Sequence[str]) -> bool:
    digits = [word.lstrip("s") for word in marks]
    return max(map(len, digits)) > 1 and all(list(word) == sorted(word) for word in digits)


def _subtasks_by_first_number(stems: Mapping[str, str]) -> list[InferredSubtask]:
    """Infer subtasks from names such as 3-01 or 2c, where the first number is the subtask."""
    results = (re.fullmatch(r"(\D*(\d+))(.*)", stem, re.DOTALL) for stem in stems.values())
    matches = [match for match in results if match]
    if len(matches) < len(stems) or len(stems) < 2:
        return []
    members: dict[str, list[str]] = defaultdict(list)
    for name, match in zip(stems, matches, strict=True):
        members[re.sub(r"0*(\d+)$", r"\1", match[1])].append(name)
    numbers = [int(re.split(r"\D", key)[-1][:9]) for key in members]
    endings = [match[3] for match in matches]
    if len(members) == len(stems):
        is_subtask = _are_single_case_subtasks(numbers, endings, list(stems))
    else:
        is_subtask = _are_subtask_numbers(numbers, endings)
    return _make_numbered_subtasks(members, numbers, "subtask {1}") if is_subtask else []


def _are_subtask_numbers(numbers: Sequence[int], endings: Sequence[str]) -> bool:
    """Return whether the first number in each case name is a subtask, and not a size or a year."""
    endings_identify_cases = all(re.search(r"\d|^[-_.]?[a-z]{0,2}$", ending) for ending in endings)
    return (
        len(numbers) > 1
        and (endings_identify_cases or 2 * len(numbers) <= len(endings))
        and max(numbers) <= min(2 * len(numbers) + 2, MAX_SUBTASKS)
    )


def _are_single_case_subtasks(
    numbers: Sequence[int], endings: Sequence[str], names: Sequence[str]
) -> bool:
    """Return whether names such as 0-1, 1-1 and 2-1 mean subtasks with one case each.

    Raise `AmbiguousSubtasksError` if the second number could be the subtask instead.
    """
    if not all(re.fullmatch(r"[-_.]\d{1,2}", ending) for ending in endings):
        return False
    second_numbers = {int(ending[1:]) for ending in endings}
    if 1 < len(second_numbers) < len(endings) and max(second_numbers) <= len(second_numbers):
        members: dict[str, list[str]] = defaultdict(list)
        for name, ending in zip(names, endings, strict=True):
            members[str(int(ending[1:]))].append(name)
        cause = (
            f"the last number in names like {names[-1]} may be the subtask,"
            " or each case may earn its points separately"
        )
        raise AmbiguousSubtasksError(
            cause, _make_numbered_subtasks(members, list(map(int, members)), "subtask {1}")
        )
    return len(second_numbers) == 1 and 0 in numbers


def regroup_per_case_points(
    from_file: list[InferredSubtask], from_names: list[InferredSubtask]
) -> list[InferredSubtask]:
    """Combine a file's points for each case with the subtasks guessed from the case names.

    Each subtask in `from_names` gets the sum of its cases' points. Return `from_file` unchanged if
    the file does not give points case by case, or if a case is in several subtasks.
    """
    scored = [subtask for subtask in from_file if subtask.number != 0 and not subtask.are_strays]
    case_points = {
        subtask.cases[0]: subtask.points or 0 for subtask in scored if len(subtask.cases) == 1
    }
    names = [name for subtask in from_names for name in subtask.cases]
    if len(case_points) < max(len(scored), 2) or len(set(names)) < len(names):
        return from_file
    points_by_subtask = (
        {name: case_points.get(name, 0) for name in subtask.cases} for subtask in from_names
    )
    return [
        replace(subtask, worths=points, points=sum(points.values()))
        for subtask, points in zip(from_names, points_by_subtask, strict=True)
    ]


def subtasks_as_settings(
    subtasks: Sequence[InferredSubtask], case_names: Sequence[str]
) -> Iterator[dict[str, object]]:
    """Yield each subtask as a dreaming.yaml entry. Those with unknown points share 100 equally."""
    number, unscored_count = 0, sum(subtask.points is None for subtask in subtasks)
    for subtask in subtasks:
        number = number + 1 if subtask.number is None else subtask.number
        points = 100 / unscored_count if subtask.points is None else subtask.points
        yield {
            "number": number,
            "name": subtask.name or pluralize(len(subtask.cases), "case"),
            "points": int(points) if points == int(points) else points,
            **({"scoring": "sum"} if subtask.is_summed and not subtask.worths else {}),
            "cases": dict(subtask.worths) or _glob_or_names_for_cases(subtask.cases, case_names),
        }


def _glob_or_names_for_cases(chosen: Sequence[str], names: Sequence[str]) -> list[str]:
    """Return one glob that matches exactly the chosen cases, or else the list of their names."""
    pattern = f"{glob.escape(common_prefix(list(chosen)))}*"
    matching = [
        name
        for name in names
        if fnmatchcase(name, pattern) or fnmatchcase(posixpath.basename(name), pattern)
    ]
    return [pattern] if len(chosen) > 1 and set(matching) == set(chosen) else list(chosen)
