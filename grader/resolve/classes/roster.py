"""Assign each file to a student, by the naming conventions of Moodle, Canvas or a coach."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace

from grader.common import vocabulary
from grader.common.frozen import frozen
from grader.common.text import natural_key
from grader.common.vocabulary import has_word
from grader.files.archives import has_archive_name
from grader.files.entries import Entry
from grader.resolve.contest_tasks import has_generic_name
from grader.resolve.matching import SEPARATOR, Closeness, Match, NameMatcher, stem_of
from grader.submissions.attempts import has_source_name, holds_source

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
    has_upload_numbers: bool = False  # whether a repeated upload gets a number, as in Canvas
    is_loose: bool = False  # whether the student's name is taken from the name of a file
    entries: list[Entry] = field(default_factory=list)  # by their paths from this folder

    def match(self, matcher: NameMatcher, paths: Sequence[str]) -> Match:
        """Match one of the student's files to tasks. The student's own name is no evidence.

        The path as it came is tried first, since task-2.cpp may be no second task.cpp.
        """
        tried = [self._without_name(path) for path in reversed(paths)]
        tried = tried if self.is_loose else [*reversed(paths), *tried]
        return max(map(matcher.match_path, tried), key=lambda match: match.closeness)

    def _without_name(self, path: str) -> str:
        name = re.escape(self.name)
        if self.is_loose and (alone := re.match(rf"(.*/)?{name}(?=\.[^/]*(/|$)|$)", path)):
            return f"{alone[1] or ''}_{path[alone.end() :]}"
        return re.sub(rf"(?i)(?<![^/]){name}[-_ ]+(?=\w)|[-_ ]+{name}(?=\.[^/]*$)", "", path)


@frozen
class Roster:
    """How to read a class."""

    matcher: NameMatcher
    is_contest: bool
    supplied: Collection[str]  # the names of the tasks' own files, which a coach may keep there
    title: str  # the name of the class's folder

    def sort_by_student(self, entries: Sequence[Entry]) -> tuple[list[Folder], list[str]]:
        """Return the students in order of name, and the coach's documents that are no students."""
        entries, documents = self._without_wrappers(entries)
        if self._is_by_task(entries):
            folders = self._across_tasks(entries, documents)
        else:
            folders = self._by_student(entries)
        folders.sort(key=lambda folder: (natural_key(folder.name), natural_key(folder.id)))
        return folders, documents

    def _names_a_task(self, name: str) -> bool:
        return self.matcher.match(ENDINGS.sub("", name)).closeness is Closeness.EXACT

    def _without_wrappers(self, entries: Sequence[Entry]) -> tuple[Sequence[Entry], list[str]]:
        """Strip any folder around the whole class, and the documents on the way."""
        documents: list[str] = []
        prefix, owner = "", self.title
        while True:
            if self._is_one_student(entries, is_top=not prefix):
                return [
                    replace(entry, path=f"{owner}/{entry.path}") for entry in entries
                ], documents
            found = _documents_among(entries)
            documents += (prefix + path for path in sorted(found))
            entries = [entry for entry in entries if entry.path not in found]
            tops, inner = {entry.parts[0] for entry in entries}, list(_one_level_down(entries))
            if len(tops) != 1 or not inner or MOODLE.fullmatch(owner := tops.pop()):
                return entries, documents
            prefix, entries = f"{prefix}{owner}/", inner

    def _is_one_student(self, entries: Sequence[Entry], *, is_top: bool) -> bool:
        """Tell whether a folder holds a file or a folder for each task, and not the students.

        In doubt we split students, and never merge them.
        """
        names = {ENDINGS.sub("", entry.parts[0]) for entry in entries}
        tasks = set(filter(self._names_a_task, names))
        if not tasks or self._is_by_task(entries) or self._holds_other_tasks(entries):
            return False
        if is_top:
            return tasks == names and len(tasks) > 1
        loose = (entry.path for entry in entries if not (entry.parts[1:] or entry.is_folder))
        has_loose_source = any(has_source_name(path) and self._names_a_task(path) for path in loose)
        return (self.is_contest and has_loose_source) or len(tasks) > max(1, len(names) / 2)

    def _holds_other_tasks(self, entries: Sequence[Entry]) -> bool:
        """Tell whether a folder with one task's name holds another task, as a student's would."""
        pairs = {(entry.parts[0], stem_of(entry.parts[1])) for entry in entries if entry.parts[1:]}
        return any(
            self.matcher.match(top).tasks != self.matcher.match(inner).tasks
            for top, inner in pairs
            if self._names_a_task(top) and self._names_a_task(inner) and not has_generic_name(inner)
        )

    def _is_by_task(self, entries: Sequence[Entry]) -> bool:
        """Tell whether each task has a folder, which holds the students."""
        inner = [entry.parts for entry in entries if entry.parts[1:]]
        tops, names = {parts[0] for parts in inner}, {ENDINGS.sub("", parts[1]) for parts in inner}
        students = [
            name for name in names if not (self._names_a_task(name) or has_generic_name(name))
        ]
        is_each_a_task = len(tops) > 1 and all(map(self._names_a_task, tops))
        return is_each_a_task and 2 * len(students) >= len(names)

    def _across_tasks(self, entries: Sequence[Entry], documents: list[str]) -> list[Folder]:
        """Join each student's files from all the tasks. Moodle gives a new id for each task."""
        by_task: dict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            by_task[entry.parts[0]] += _one_level_down([entry])
        documents += (entry.path for entry in entries if not (entry.parts[1:] or entry.is_folder))
        found = []
        for task, inner in by_task.items():
            skipped = _documents_among(inner)
            documents += (f"{task}/{path}" for path in sorted(skipped))
            students = self._by_student([entry for entry in inner if entry.path not in skipped])
            found += [(task, folder) for folder in students]
        return _joined(found)

    def _by_student(self, entries: Sequence[Entry]) -> list[Folder]:
        folders: dict[tuple[str, str], Folder] = {}
        for entry in entries:
            if not entry.is_folder and entry.path in (
                *self.supplied,
                *vocabulary.COACH_BUILD_FILES,
            ):
                continue
            upload = read_upload(entry)
            name = self._without_task(upload.name) if upload.is_loose else upload.name
            # The name counts too: in alice_2026_1_a.cpp and bob_2026_1_a.cpp, the number is no id.
            shown = _shown(name) or upload.id
            key = shown if upload.id else name, upload.id
            folder = folders.setdefault(key, Folder(shown, upload.id, is_loose=True))
            folder.has_upload_numbers |= upload.order is not None
            folder.is_late |= upload.is_late
            folder.is_loose &= upload.is_loose
            if upload.path and not entry.is_folder:
                # Canvas numbers its uploads.
                modified = entry.modified if upload.order is None else upload.order * 60
                folder.entries.append(replace(entry, path=upload.path, modified=modified))
        return list(folders.values())

    def _without_task(self, name: str) -> str:
        """In a contest, ann_add.py and ann_add_v2.py are ann's sources for the task add."""
        for separator in re.finditer(SEPARATOR, name) if self.is_contest else ():
            before, after = name[: separator.start()], name[separator.end() :]
            if before and self.matcher.match(after).is_sure:
                return before
            if after and self._names_a_task(f"{before}.x") and not self.matcher.match(name).is_sure:
                return after  # as in add_ann.py
        return name


@frozen
class Upload:
    """What the name of a file or a folder at the top of a class says."""

    name: str  # the student's
    path: str  # the file's own, from the student's folder
    id: str = ""
    is_late: bool = False
    order: int | None = None
    is_loose: bool = False  # whether the file's own name is the student's


def read_upload(entry: Entry) -> Upload:
    top, _, below = entry.path.partition("/")
    is_file = not (entry.is_folder or below)
    if moodle := MOODLE.fullmatch(top):
        return Upload(
            moodle["name"], (moodle["file"] or "file") if is_file else below, moodle["id"]
        )
    if not is_file:
        return Upload(top, below)
    if canvas := next(filter(None, (pattern.fullmatch(top) for pattern in CANVAS)), None):
        order = canvas.groupdict().get("order")
        number = None if order is None else int(order)
        return Upload(canvas["name"], canvas["file"], canvas["id"], bool(canvas["late"]), number)
    return Upload(ENDINGS.sub("", top), top, is_loose=True)


def _documents_among(entries: Sequence[Entry]) -> set[str]:
    """Find the loose files that are the coach's, such as a readme.

    Where most students have a folder, no loose document is a student. Where most have one file,
    carol.docx is a student who handed in no source, so the document's name decides.
    """
    uploads = {entry.path: (entry, read_upload(entry)) for entry in entries}
    loose = [entry for entry, upload in uploads.values() if upload.is_loose]
    handed_in = [
        entry for entry in loose if not has_archive_name(entry.path) and holds_source(entry)
    ]
    documents = {entry.path for entry in loose if not has_archive_name(entry.path)}
    documents -= {*vocabulary.COACH_BUILD_FILES, *(entry.path for entry in handed_in)}
    folders = {
        (u.name, u.id)
        for entry, u in uploads.values()
        if not u.is_loose or has_archive_name(entry.path)
    }
    if len(folders) > len(handed_in):
        return documents
    return {path for path in documents if has_word(vocabulary.COACH_DOCUMENT, stem_of(path))}


def _one_level_down(entries: Sequence[Entry]) -> Iterator[Entry]:
    return (
        replace(entry, path=entry.path.partition("/")[2]) for entry in entries if entry.parts[1:]
    )


def _joined(found: Sequence[tuple[str, Folder]]) -> list[Folder]:
    counts = Counter((task, folder.name) for task, folder in found)
    namesakes = {name for (_, name), count in counts.items() if count > 1}
    joined: dict[tuple[str, str], Folder] = {}
    for task, folder in found:
        key = folder.name, folder.id if folder.name in namesakes else ""
        whole = joined.setdefault(key, replace(folder, entries=[]))
        whole.is_late |= folder.is_late
        whole.entries += (replace(entry, path=f"{task}/{entry.path}") for entry in folder.entries)
    return list(joined.values())


def _shown(name: str) -> str:
    """Remove from a name the wide spaces and direction marks that would be spelled out as codes."""
    name = re.sub("[\u200d-\u200f\u202a-\u202e\u2066-\u2069]", "", name)
    return unicodedata.normalize("NFC", re.sub(r"[^\S\x00-\x1f]|\u200c", " ", name))
