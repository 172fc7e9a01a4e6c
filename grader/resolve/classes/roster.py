"""Telling whose each file is, by the way that Moodle, Canvas or a coach names them."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace

from grader import vocabulary
from grader.files.entries import Entry
from grader.text import natural_key
from grader.vocabulary import is_word

MOODLE = re.compile(
    r"(?s)(?P<name>.+?)_(?P<id>\d+)_assignsubmission_(?:file|onlinetext|\w+?)(?:_(?P<file>.*))?"
)
# A name may hold combining marks, which \w does not match.
CANVAS = [
    re.compile(pattern, re.DOTALL)
    for pattern in (
        r"(?P<late>LATE_)?(?P<name>anon)_(?P<id>[^\W_]+)_(?P<order>\d{1,18})_(?P<file>.+)",
        r"(?P<name>[\w\x80-\U0010ffff]*?)(?P<late>_LATE)?_(?P<id>\d+)_(?P<order>\d{1,18})_(?P<file>.+)",
        r"(?P<late>LATE_)?(?P<name>anon)_(?P<id>[^\W_]+)_(?P<file>(?:text|link)\.html)",
        r"(?P<name>[\w\x80-\U0010ffff]*?)(?P<late>_LATE)?_(?P<id>\d+)_(?P<file>(?:text|link)\.html)",
    )
]
ENDINGS = re.compile(r"(?s)(?<=.)(\.[\w+]{1,4})?\.(txt|gz)$|(?<=.)\.[A-Za-z][\w+]{0,4}$")


@dataclass
class Folder:
    """One student's files."""

    name: str
    id: str = ""
    is_late: bool = False
    numbers_repeats: bool = False  # whether a repeated upload gets a number, as in Canvas
    entries: list[Entry] = field(default_factory=list)  # by their paths from this folder


def sort_by_student(
    entries: Sequence[Entry], supplied: Collection[str], task_named: Callable[[str], str]
) -> list[Folder]:
    """Group entries by student, but for the tasks' `supplied` files that a coach keeps there."""
    entries = _without_wrappers(entries, task_named)
    is_by_task = _is_by_task(entries, task_named)
    folders = _across_tasks(entries, supplied) if is_by_task else _by_student(entries, supplied)
    return sorted(folders, key=lambda each: (natural_key(each.name), natural_key(each.id)))


def _is_by_task(entries: Sequence[Entry], task_named: Callable[[str], str]) -> bool:
    """Tell whether each task has a folder, which holds the students."""
    tops = {each.parts[0] for each in entries if each.parts[1:]}
    inside = (ENDINGS.sub("", each.parts[1]) for each in entries if each.parts[1:])
    are_students = not any(
        task_named(each) or is_word(vocabulary.GENERIC_NAME, each) for each in inside
    )
    return len(tops) > 1 and all(map(task_named, tops)) and are_students


def _across_tasks(entries: Sequence[Entry], supplied: Collection[str]) -> list[Folder]:
    """Join each student's files from all the tasks. Moodle gives a new id for each task."""
    by_task: dict[str, list[Entry]] = defaultdict(list)
    for entry in (each for each in entries if each.parts[1:]):
        by_task[entry.parts[0]].append(replace(entry, path="/".join(entry.parts[1:])))
    found = [(task, each) for task, its in by_task.items() for each in _by_student(its, supplied)]
    counts = Counter((task, each.name) for task, each in found)
    namesakes = {name for (_, name), count in counts.items() if count > 1}
    joined: dict[tuple[str, str], Folder] = {}
    for task, each in found:
        key = each.name, each.id if each.name in namesakes else ""
        whole = joined.setdefault(key, replace(each, entries=[]))
        whole.is_late |= each.is_late
        whole.entries += (replace(entry, path=f"{task}/{entry.path}") for entry in each.entries)
    return list(joined.values())


def _by_student(entries: Sequence[Entry], supplied: Collection[str]) -> list[Folder]:
    folders: dict[tuple[str, str], Folder] = {}
    for entry in entries:
        top, *below = entry.parts
        is_loose = not entry.is_folder and not below
        name, number, is_late, order = top, "", False, None
        if moodle := MOODLE.fullmatch(top):
            name, number = moodle["name"], moodle["id"]
            below = [moodle["file"] or "file"] if is_loose else below
        elif is_loose and (canvas := next(filter(None, (p.fullmatch(top) for p in CANVAS)), None)):
            name, number, is_late = canvas["name"], canvas["id"], bool(canvas["late"])
            below, order = [canvas["file"]], canvas.groupdict().get("order")
        elif is_loose and top in (*supplied, *vocabulary.COACH_BUILD_FILES):
            continue
        elif is_loose:
            name, below = ENDINGS.sub("", top), [top]
        # The name counts too: in alice_2026_1_a.cpp and bob_2026_1_a.cpp, the number is no id.
        shown = _shown(name) or number
        folder = folders.setdefault((shown if number else name, number), Folder(shown, number))
        folder.numbers_repeats |= order is not None
        folder.is_late |= is_late
        if below and not entry.is_folder:
            modified = int(order) * 60 if order else entry.modified  # Canvas numbers its uploads
            folder.entries.append(replace(entry, path="/".join(below), modified=modified))
    return list(folders.values())


def _shown(name: str) -> str:
    """Remove from a name the wide spaces and direction marks that would be spelled out as codes."""
    name = re.sub("[\u200d-\u200f\u202a-\u202e\u2066-\u2069]", "", name)
    return unicodedata.normalize("NFC", re.sub(r"[^\S\x00-\x1f]|\u200c", " ", name))


def _without_wrappers(
    entries: Sequence[Entry], task_named: Callable[[str], str]
) -> Sequence[Entry]:
    """Strip any folder around the whole class. In doubt we split students, and never merge."""
    inner = entries
    while len({entry.parts[0] for entry in inner}) == 1 and not MOODLE.fullmatch(inner[0].parts[0]):
        below = [replace(each, path="/".join(each.parts[1:])) for each in inner if each.parts[1:]]
        tops = {ENDINGS.sub("", each.parts[0]) for each in below}
        tasks = set(map(task_named, tops)) - {""}
        if len(tasks) > max(1, len(tops) / 2) and not _is_by_task(below, task_named):
            return inner  # a class of one, with a file or a folder for each task
        inner = below
    return inner or entries
