"""Infers subtasks from the parts of the test names that vary, starting with the outermost part."""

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
    """Raised when the case names could mean either these `subtasks` or no subtasks at all."""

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
    """A guessed subtask, before it is converted to task file settings."""

    name: str
    cases: list[str]
    number: int | None = None  # None means one more than the previous subtask
    points: float | None = None  # None means an equal share of 100
    is_summed: bool = False  # whether each case earns its points separately
    worths: dict[str, float] = field(default_factory=dict)  # per-case points from a points file
    are_strays: bool = False  # whether the cases' names break the pattern of the others


def single_summed_subtask(cases: Sequence[CaseName]) -> InferredSubtask:
    return InferredSubtask("each case alone", [case.name for case in cases], is_summed=True)


def subtasks_by_names(
    cases: Sequence[CaseName], is_copy: Callable[[CaseName], bool], task_name: str = ""
) -> tuple[list[InferredSubtask], str]:
    """Infer subtasks from the cases' names and folders.

    Also return the evidence as a phrase for messages, such as "their folders", or "" if there are
    no subtasks.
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
    """Put the samples in subtask 0, together with any small cases whose names say subtask 0."""
    samples = [case.name for case in cases if case.is_sample]
    if len(subtasks) > 1 and subtasks[0].number == 0 and _could_be_samples(subtasks[0], cases):
        samples, subtasks = samples + subtasks[0].cases, subtasks[1:]
    if not samples:
        return subtasks
    if subtasks[0].number == 0:
        subtasks = [replace(subtask, number=None) for subtask in subtasks]
    return [InferredSubtask("samples", list(dict.fromkeys(samples)), 0, 0), *subtasks]


def _could_be_samples(subtask: InferredSubtask, cases: Sequence[CaseName]) -> bool:
    """Return whether a subtask's inputs are small, or at least not the task's largest."""
    members = set(subtask.cases)
    largest = max(case.size for case in cases if case.name in members)
    other_sizes = [case.size for case in cases if not (case.is_sample or case.name in members)]
    log.debug("the largest input of subtask 0 has %d bytes", largest)
    return largest < max([LARGE_SAMPLE_BYTES, *other_sizes])


def _subtasks_by_file_names(
    cases: Sequence[CaseName], is_copy: Callable[[CaseName], bool]
) -> tuple[list[InferredSubtask], str]:
    """Infer subtasks from file names, and return them with the evidence as a phrase.

    Each naming scheme is tried on the cases with the most common prefix, and then on only those
    with the most common pattern.
    """
    schemes = {
        "the subtasks in their names": _subtasks_by_keyword,
        "the letters or digits that end their names": _subtasks_by_marks,
        "the first number in their names": _subtasks_by_first_number,
    }
    same_prefix = _without_strays(cases, lambda stem: re.split(r"\d", stem)[0].casefold())
    same_pattern = _without_strays(same_prefix, lambda stem: mask_numbers(stem.lower()))
    copies = {case.name for case in set(same_prefix) - set(same_pattern) if is_copy(case)}
    same_prefix = [case for case in same_prefix if case.name not in copies]
    for pool in (same_prefix, same_pattern):
        stems = _stems_without_common_prefix(pool)
        for evidence, infer in schemes.items():
            if subtasks := infer(stems):
                return subtasks, evidence
            log.debug("%s show no subtasks, from %s to %s", evidence, pool[0].stem, pool[-1].stem)
    originals = [case for case in cases if case.name not in copies]
    return [single_summed_subtask(_with_related_cases(same_prefix, originals))], ""


def _with_related_cases(regular: Sequence[CaseName], cases: Sequence[CaseName]) -> list[CaseName]:
    """Return the regular cases, plus any named like "max", or like "test-b" next to "test-1"."""
    prefix, kept = re.split(r"\d", regular[0].file)[0], set(regular)
    category = re.compile(rf"(?i)(?:{TEST_KIND})s?(?![a-z])")
    return [
        case
        for case in cases
        if case in kept or category.match(case.stem) or (prefix and case.file.startswith(prefix))
    ]


def _without_strays(cases: Sequence[CaseName], pattern: Callable[[str], str]) -> list[CaseName]:
    """Return the cases with the most common name pattern, or all cases if too many others exist."""
    [(usual_pattern, count)] = Counter(pattern(case.stem) for case in cases).most_common(1)
    max_strays = min(len(cases) // 3, max(FEW_STRAYS, len(cases) // 10))
    return [
        case
        for case in cases
        if len(cases) - count > max_strays or pattern(case.stem) == usual_pattern
    ]


def _stems_without_common_prefix(cases: Sequence[CaseName]) -> dict[str, str]:
    """Return each case's stem by name, without the words and numbers that all stems start with."""
    prefix = re.sub(r"\d+$", "", common_prefix([case.stem.lower() for case in cases]))
    word = re.search(rf"(?i)(?:{LONG_SUBTASK_WORD})[-_ ]?(\d|$)|(?<![a-z]){SUBTASK_WORD}$", prefix)
    return {case.name: case.stem[word.start() if word else len(prefix) :] for case in cases}


def _numbered_subtasks(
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
    return _numbered_subtasks(members, parse_subtask_numbers(list(members)))


def _subtasks_by_keyword(stems: Mapping[str, str]) -> list[InferredSubtask]:
    """Infer subtasks from names such as task-subtask3-0. A short word needs a case: s3-0."""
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
    return _numbered_subtasks(members, list(map(int, members)), "subtask {1}")


def _subtasks_by_marks(stems: Mapping[str, str]) -> list[InferredSubtask]:
    """Infer subtasks from names such as 03sab or 02p-124.

    Such a name is the case's number, followed by one "mark" (a letter or a digit) for each subtask
    that contains the case.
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
    """Return each case's subtask marks ("s" for a sample), or {} if case numbers are not unique."""
    matches = {name: re.fullmatch(rf"(?:\D*[._-])?{pattern}", stem) for name, stem in stems.items()}
    if len({int(match[1]) for match in matches.values() if match}) < len(stems):
        return {}
    return {name: "s" * bool(match[2]) + match[3] for name, match in matches.items() if match}


def _are_subtask_marks(marks: Mapping[str, str], first: str, max_skipped: int) -> bool:
    """Return whether the marks count up from `first`, vary between cases and repeat in no name."""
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
    return _numbered_subtasks(members, numbers, "subtask {1}") if is_subtask else []


def _are_subtask_numbers(numbers: Sequence[int], endings: Sequence[str]) -> bool:
    """Return whether the first numbers in the names are subtasks, and not sizes or years."""
    endings_identify_cases = all(re.search(r"\d|^[-_.]?[a-z]{0,2}$", ending) for ending in endings)
    return (
        len(numbers) > 1
        and (endings_identify_cases or 2 * len(numbers) <= len(endings))
        and max(numbers) <= min(2 * len(numbers) + 2, MAX_SUBTASKS)
    )


def _are_single_case_subtasks(
    numbers: Sequence[int], endings: Sequence[str], names: Sequence[str]
) -> bool:
    """Return whether unique first numbers are subtasks with one case each: 0-1, 1-1 and 2-1.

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
            cause, _numbered_subtasks(members, list(map(int, members)), "subtask {1}")
        )
    return len(second_numbers) == 1 and 0 in numbers


def regroup_per_case_points(
    from_file: list[InferredSubtask], from_names: list[InferredSubtask]
) -> list[InferredSubtask]:
    """If a points file gives points per case, group those points by the subtasks in the names.

    Otherwise, or if the subtasks in the names overlap, return `from_file` unchanged.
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
    """Convert subtasks to task file entries. Subtasks with unknown points share 100 equally."""
    number, unscored_count = 0, sum(subtask.points is None for subtask in subtasks)
    for subtask in subtasks:
        number = number + 1 if subtask.number is None else subtask.number
        points = 100 / unscored_count if subtask.points is None else subtask.points
        yield {
            "number": number,
            "name": subtask.name or pluralize(len(subtask.cases), "case"),
            "points": int(points) if points == int(points) else points,
            **({"scoring": "sum"} if subtask.is_summed and not subtask.worths else {}),
            "cases": dict(subtask.worths) or _case_patterns(subtask.cases, case_names),
        }


def _case_patterns(chosen: Sequence[str], names: Sequence[str]) -> list[str]:
    """Return one glob that matches exactly the chosen cases, or else the list of their names."""
    pattern = f"{glob.escape(common_prefix(list(chosen)))}*"
    matching = [
        name
        for name in names
        if fnmatchcase(name, pattern) or fnmatchcase(posixpath.basename(name), pattern)
    ]
    return [pattern] if len(chosen) > 1 and set(matching) == set(chosen) else list(chosen)
