"""Infer subtasks from the parts of the test names that vary, starting with the outermost."""

import glob
import logging
import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import field, replace
from fnmatch import fnmatchcase

from grader.common.frozen import frozen
from grader.common.text import counted, natural_key, shared_start
from grader.common.vocabulary import LONG_SUBTASK_WORD, SUBTASK_WORD, TEST_KIND
from grader.formats.numbering import numbers_in
from grader.resolve.bare_tests.file_names import shape_of

MAX_SUBTASKS = 99
# Mexico's subtask 0 has the largest inputs. A statement's samples are far smaller than this.
LARGE_SAMPLE_BYTES = 10_000
# A contestant adds a few pairs of their own. Beyond this, only a tenth of the cases can be strays.
FEW_STRAYS = 3

log = logging.getLogger(__name__)


class TwoReadingsError(Exception):
    """The names could mean these subtasks, or that each case scores alone."""

    def __init__(self, cause: str, subtasks: "list[InferredSubtask]") -> None:
        super().__init__(cause)
        self.subtasks = subtasks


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
    cases: Sequence[CaseName], is_copy: Callable[[CaseName], bool], task: str = ""
) -> tuple[list[InferredSubtask], str]:
    """Return the subtasks that the names show, and in a few words how they show them."""
    if re.fullmatch(LONG_SUBTASK_WORD, task):  # group1.in is a case of a task called group
        cases = [replace(case, stem=case.stem.replace(task, "task", 1)) for case in cases]
    scored = [case for case in cases if not case.is_sample]
    subtasks, how = _by_folders(scored), "their folders"
    if not subtasks:
        loose = [case for case in scored if not case.groups]
        subtasks, how = _by_stems(loose if 2 * len(loose) >= len(scored) else scored, is_copy)
    in_subtasks = {name for subtask in subtasks for name in subtask.cases}
    strays = [case.name for case in scored if case.name not in in_subtasks]
    subtasks = _with_samples_first(subtasks, cases)
    if strays:
        subtasks.append(InferredSubtask("other cases", strays, points=0, are_strays=True))
    return subtasks, how


def _with_samples_first(
    subtasks: list[InferredSubtask], cases: Sequence[CaseName]
) -> list[InferredSubtask]:
    """Put the samples in subtask 0, with any cases that their names put there."""
    samples = [case.name for case in cases if case.is_sample]
    if len(subtasks) > 1 and subtasks[0].number == 0 and _could_be_samples(subtasks[0], cases):
        samples, subtasks = samples + subtasks[0].cases, subtasks[1:]
    if not samples:
        return subtasks
    if subtasks[0].number == 0:
        subtasks = [replace(subtask, number=None) for subtask in subtasks]
    return [InferredSubtask("samples", list(dict.fromkeys(samples)), 0, 0), *subtasks]


def _could_be_samples(subtask: InferredSubtask, cases: Sequence[CaseName]) -> bool:
    """Tell whether a subtask's inputs are small, or at least not the task's largest."""
    members = set(subtask.cases)
    largest = max(case.size for case in cases if case.name in members)
    others = [case.size for case in cases if not (case.is_sample or case.name in members)]
    log.debug("the largest input of subtask 0 has %d bytes", largest)
    return largest < max([LARGE_SAMPLE_BYTES, *others])


def _by_stems(
    cases: Sequence[CaseName], is_copy: Callable[[CaseName], bool]
) -> tuple[list[InferredSubtask], str]:
    """Try each reading on the names that start alike, and then on those that are shaped alike."""
    readings = {
        "the subtasks in their names": _by_word,
        "the letters or digits that end their names": _by_marks,
        "the first number in their names": _by_first_number,
    }
    alike = _without_strays(cases, lambda stem: re.split(r"\d", stem)[0].casefold())
    shaped = _without_strays(alike, lambda stem: shape_of(stem.lower()))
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
    start = re.sub(r"\d+$", "", shared_start([case.stem.lower() for case in cases]))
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
    letters = _marks_in(stems, r"(\d+)()[._-]?([a-z]*)")
    if _are_subtask_marks(letters, first="a", most_skipped=2):
        return _marked_subtasks(letters)
    digits = _marks_in(stems, r"(\d+)(p?)-([1-9]+)")
    is_marked = _are_subtask_marks(digits, first="1", most_skipped=0)
    return _marked_subtasks(digits) if is_marked and _are_sets_of_digits([*digits.values()]) else []


def _marks_in(stems: Mapping[str, str], pattern: str) -> dict[str, str]:
    """Return each case's marks, with "s" for a sample, if every case has a number of its own."""
    found = {name: re.fullmatch(rf"(?:\D*[._-])?{pattern}", stem) for name, stem in stems.items()}
    if len({int(match[1]) for match in found.values() if match}) < len(stems):
        return {}
    return {name: "s" * bool(match[2]) + match[3] for name, match in found.items() if match}


def _are_subtask_marks(marks: Mapping[str, str], first: str, most_skipped: int) -> bool:
    """Tell whether the marks count up from `first`, vary, and repeat in no name."""
    used = set("".join(marks.values())) - {"s"}
    return (
        bool(used)
        and ord(max(used)) - ord(first) < len(used) + most_skipped
        and all(len(set(word)) == len(word) for word in marks.values())
        and len(set(marks.values())) > 1
    )


def _marked_subtasks(marks: Mapping[str, str]) -> list[InferredSubtask]:
    subtasks = []
    for mark in ("s", *sorted(set("".join(marks.values())) - {"s"})):
        number = 0 if mark == "s" else int(mark) if mark.isdigit() else None
        if cases := [name for name in marks if mark in marks[name]]:
            subtasks.append(InferredSubtask(f"subtask {mark}", cases, number))
    if not all(marks.values()):  # the subtask with no constraints needs no letter
        subtasks.append(InferredSubtask("all cases", list(marks)))
    return subtasks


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
    endings = [match[3] for match in found]
    if len(members) == len(stems):
        is_subtask = _are_subtasks_of_one_case(numbers, endings, list(stems))
    else:
        is_subtask = _are_subtask_numbers(numbers, endings)
    return _numbered(members, numbers, "subtask {1}") if is_subtask else []


def _are_subtask_numbers(numbers: Sequence[int], endings: Sequence[str]) -> bool:
    """Tell whether first numbers that several cases share are subtasks, and not sizes or years."""
    names_cases = all(re.search(r"\d|^[-_.]?[a-z]{0,2}$", ending) for ending in endings)
    return (
        len(numbers) > 1
        and (names_cases or 2 * len(numbers) <= len(endings))
        and max(numbers) <= min(2 * len(numbers) + 2, MAX_SUBTASKS)
    )


def _are_subtasks_of_one_case(
    numbers: Sequence[int], endings: Sequence[str], names: Sequence[str]
) -> bool:
    """Tell whether first numbers that no two cases share are subtasks, as in 0-1, 1-1 and 2-1."""
    if not all(re.fullmatch(r"[-_.]\d{1,2}", ending) for ending in endings):
        return False
    seconds = {int(ending[1:]) for ending in endings}
    if 1 < len(seconds) < len(endings) and max(seconds) <= len(seconds):
        members: dict[str, list[str]] = defaultdict(list)
        for name, ending in zip(names, endings, strict=True):
            members[str(int(ending[1:]))].append(name)
        cause = f"in {names[-1]}, the last number may be the subtask, or each case may score alone"
        raise TwoReadingsError(cause, _numbered(members, list(map(int, members)), "subtask {1}"))
    return len(seconds) == 1 and 0 in numbers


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
