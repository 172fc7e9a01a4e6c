"""Inferring subtasks from the names of tests: the places where those vary, outermost first."""

import glob
import logging
import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import field, replace
from fnmatch import fnmatchcase

from grader.formats.numbering import numbers_in
from grader.resolve.bare_tests.file_names import shape_of
from grader.text import counted, natural_key, shared_start
from grader.values import frozen
from grader.vocabulary import LONG_SUBTASK_WORD, SUBTASK_WORD, TEST_KIND

MAX_SUBTASKS = 99
# Mexico's subtask 0 has the largest inputs. A statement's samples are far smaller than this.
LARGE_SAMPLE_BYTES = 10_000
# A contestant adds a few pairs of their own. Beyond this, only a tenth of the cases can be strays.
FEW_STRAYS = 3

log = logging.getLogger(__name__)


class TwoReadingsError(Exception):
    """The names could as well mean either of two things. The message names both."""


@frozen
class CaseName:
    """A case as inference sees it."""

    name: str
    stem: str  # the name without its folders
    file: str = ""  # the name of the input's file
    size: int = 0  # of the input
    groups: tuple[str, ...] = ()  # the folders that hold the case and seem to be subtasks
    is_sample: bool = False


@frozen
class InferredSubtask:
    """A subtask, before it is put as a task file puts it."""

    name: str
    cases: list[str]
    number: int | None = None  # None for the next one
    points: float | None = None  # None until 100 is split equally
    is_summed: bool = False  # whether each case scores alone
    worths: dict[str, float] = field(default_factory=dict)  # each case's points, by a points file
    are_strays: bool = False  # whether the cases are outside the pattern that the rest follow


def each_alone(cases: Sequence[CaseName]) -> InferredSubtask:
    return InferredSubtask("each case alone", [case.name for case in cases], is_summed=True)


def subtasks_by_names(
    cases: Sequence[CaseName], is_copy: Callable[[CaseName], bool]
) -> tuple[list[InferredSubtask], str]:
    """Return the subtasks that the names show, and in a few words how they show them."""
    scored = [case for case in cases if not case.is_sample]
    subtasks, how = _by_folders(scored), "their folders"
    if not subtasks:
        loose = [case for case in scored if not case.groups]
        subtasks, how = _by_stems(loose if 2 * len(loose) >= len(scored) else scored, is_copy)
    counted_cases = {name for each in subtasks for name in each.cases}
    strays = [case.name for case in scored if case.name not in counted_cases]
    samples = [case.name for case in cases if case.is_sample]
    if len(subtasks) > 1 and subtasks[0].number == 0:
        first = set(subtasks[0].cases)
        own, other = (
            max((c.size for c in scored if (c.name in first) is k), default=0)
            for k in (True, False)
        )
        if own < max(other, LARGE_SAMPLE_BYTES):
            samples += subtasks.pop(0).cases
        else:
            log.debug("subtask 0 is no samples, as it has the largest input, of %d bytes", own)
    if samples and subtasks[0].number == 0:
        subtasks = [replace(each, number=None) for each in subtasks]
    if samples:
        subtasks.insert(0, InferredSubtask("samples", list(dict.fromkeys(samples)), 0, 0))
    if strays:
        subtasks.append(InferredSubtask("other cases", strays, points=0, are_strays=True))
    return subtasks, how


def _by_stems(
    cases: Sequence[CaseName], is_copy: Callable[[CaseName], bool]
) -> tuple[list[InferredSubtask], str]:
    """Try each reading on the names that start alike, and then on those that are shaped alike."""
    readings = {
        "the subtasks in their names": _by_word,
        "the letters or digits that end their names": _by_marks,
        "the first number in their names": _by_first_number,
    }
    alike = _without_strays(cases, lambda stem: re.split(r"\d", stem)[0])
    shaped = _without_strays(alike, shape_of)
    copies = {case.name for case in set(alike) - set(shaped) if is_copy(case)}
    alike = [case for case in alike if case.name not in copies]
    for pool in (alike, shaped):
        stems = _without_shared_start(pool)
        for how, read in readings.items():
            if found := read(stems):
                return found, how
            log.debug("%s show no subtasks, from %s to %s", how, pool[0].stem, pool[-1].stem)
    # With no subtasks, a name such as "max" or "test-b" beside "test-1" is one more case.
    start, kept = re.split(r"\d", alike[0].file)[0], set(alike)
    kinds = re.compile(rf"(?i)(?:{TEST_KIND})s?(?![a-z])")
    others = (case for case in cases if case not in kept and case.name not in copies)
    kept |= {c for c in others if kinds.match(c.stem) or (start and c.file.startswith(start))}
    return [each_alone([case for case in cases if case in kept])], ""


def _without_strays(cases: Sequence[CaseName], pattern: Callable[[str], str]) -> list[CaseName]:
    """Drop the few cases whose names are outside a pattern that all the rest follow."""
    [(usual, count)] = Counter(pattern(case.stem) for case in cases).most_common(1)
    most = min(len(cases) // 3, max(FEW_STRAYS, len(cases) // 10))
    return [case for case in cases if len(cases) - count > most or pattern(case.stem) == usual]


def _without_shared_start(cases: Sequence[CaseName]) -> dict[str, str]:
    """Map each name to its stem, without the words and numbers that every stem starts with."""
    start = re.sub(r"\d+$", "", shared_start([case.stem for case in cases]))
    word = re.search(rf"(?i)(?:{LONG_SUBTASK_WORD})[-_ ]?(\d|$)|(?<![a-z]){SUBTASK_WORD}$", start)
    return {case.name: case.stem[word.start() if word else len(start) :] for case in cases}


def _numbered(
    members: Mapping[str, list[str]], numbers: Sequence[int] | None, label: str = "{}"
) -> list[InferredSubtask]:
    if not numbers or len(set(numbers)) < len(members):
        return [InferredSubtask(key, members[key]) for key in sorted(members, key=natural_key)]
    pairs = sorted(zip(numbers, members, strict=True))
    return [InferredSubtask(label.format(key, n), members[key], n) for n, key in pairs]


def _by_folders(cases: Sequence[CaseName]) -> list[InferredSubtask]:
    members: dict[str, list[str]] = defaultdict(list)
    for case in cases:
        for group in case.groups:
            members[group].append(case.name)
    is_clear = len(members) > 1 or any(
        re.match(rf"(?i){LONG_SUBTASK_WORD}", each) for each in members
    )
    if not is_clear or 2 * sum(not case.groups for case in cases) >= len(cases):
        return []
    return _numbered(members, numbers_in(list(members)))


def _by_word(stems: Mapping[str, str]) -> list[InferredSubtask]:
    """Read names such as task-subtask3-0. A short word must be followed by a case's number."""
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
    return _numbered(members, list(map(int, members)), "subtask {1}")


def _by_marks(stems: Mapping[str, str]) -> list[InferredSubtask]:
    """Read names such as 03sab or 02p-124: the case's number, and a mark for each subtask."""
    for first, pattern in (("a", r"(\d+)()[._-]?([a-z]*)"), ("1", r"(\d+)(p?)-([1-9]+)")):
        found = {
            name: re.fullmatch(rf"(?:\D*[._-])?{pattern}", stem) for name, stem in stems.items()
        }
        marks = {name: "s" * bool(match[2]) + match[3] for name, match in found.items() if match}
        used = sorted(set("".join(marks.values())) - {"s"})
        if (
            len({int(match[1]) for match in found.values() if match}) < len(stems)
            or not (used and ord(used[-1]) - ord(first) < len(used) + 2 * first.isalpha())
            or any(len(set(each)) < len(each) for each in marks.values())
            or len(set(marks.values())) < 2
            or (first.isdigit() and not _are_sets_of_digits([*marks.values()]))
        ):
            continue
        numbers = {"s": 0} | {each: int(each) for each in used if each.isdigit()}
        subtasks = [
            InferredSubtask(
                f"subtask {mark}",
                [name for name in marks if mark in marks[name]],
                numbers.get(mark),
            )
            for mark in ("s", *used)
        ]
        if not all(marks.values()):  # the subtask with no constraints needs no letter
            subtasks.append(InferredSubtask("all cases", list(stems)))
        return [each for each in subtasks if each.cases]
    return []


def _are_sets_of_digits(marks: Sequence[str]) -> bool:
    digits = [each.lstrip("s") for each in marks]
    return max(map(len, digits)) > 1 and all(list(each) == sorted(each) for each in digits)


def _by_first_number(stems: Mapping[str, str]) -> list[InferredSubtask]:
    """Read names such as 3-01 or 2c."""
    matches = (re.fullmatch(r"(\D*(\d+))(.*)", stem, re.DOTALL) for stem in stems.values())
    found = [match for match in matches if match]
    if len(found) < len(stems) or len(stems) < 2:
        return []
    members: dict[str, list[str]] = defaultdict(list)
    for name, match in zip(stems, found, strict=True):
        members[re.sub(r"0*(\d+)$", r"\1", match[1])].append(name)
    numbers = [int(re.split(r"\D", key)[-1][:9]) for key in members]
    if len(members) == len(stems):
        seconds = [re.fullmatch(r"[-_.](\d{1,2})", match[3]) for match in found]
        others = {int(match[1]) for match in seconds if match}
        if all(seconds) and 1 < len(others) < len(stems) and max(others) <= len(others):
            raise TwoReadingsError(
                f"in {[*stems][-1]}, the last number may be the subtask, or each case may score"
                " alone"
            )
        is_counted = all(seconds) and len(others) == 1 and 0 in numbers
    else:
        has_case = all(re.search(r"\d|^[-_.]?[a-z]{0,2}$", match[3]) for match in found)
        is_counted = len(members) > 1 and (has_case or 2 * len(members) <= len(stems))
        is_counted &= max(numbers) <= min(2 * len(members) + 2, MAX_SUBTASKS)
    return _numbered(members, numbers, "subtask {1}") if is_counted else []


def merged_if_each_scores_alone(
    stated: list[InferredSubtask], named: list[InferredSubtask]
) -> list[InferredSubtask]:
    """Show the subtasks of the names, where a points file gives each case its own points."""
    scored = [each for each in stated if each.number != 0 and not each.are_strays]
    worths = {each.cases[0]: each.points or 0 for each in scored if len(each.cases) == 1}
    names = [name for each in named for name in each.cases]
    if len(worths) < max(len(scored), 2) or len(set(names)) < len(names):
        return stated
    own = ({name: worths.get(name, 0) for name in each.cases} for each in named)
    return [
        replace(each, worths=its, points=sum(its.values()))
        for each, its in zip(named, own, strict=True)
    ]


def as_settings(
    subtasks: Sequence[InferredSubtask], names: Sequence[str]
) -> Iterator[dict[str, object]]:
    """Put subtasks as a task file does. Those with no points share 100 equally."""
    number, sharing = 0, sum(each.points is None for each in subtasks)
    for each in subtasks:
        number = number + 1 if each.number is None else each.number
        points = 100 / sharing if each.points is None else each.points
        yield {
            "number": number,
            "name": each.name or counted(len(each.cases), "case"),
            "points": int(points) if points == int(points) else points,
            **({"scoring": "sum"} if each.is_summed and not each.worths else {}),
            "cases": dict(each.worths) or _patterns(each.cases, names),
        }


def _patterns(chosen: Sequence[str], names: Sequence[str]) -> list[str]:
    """Name some of the cases by one glob if that fits exactly, and else one by one."""
    pattern = f"{glob.escape(shared_start(list(chosen)))}*"
    fitting = [
        name
        for name in names
        if fnmatchcase(name, pattern) or fnmatchcase(posixpath.basename(name), pattern)
    ]
    return [pattern] if len(chosen) > 1 and set(fitting) == set(chosen) else list(chosen)
