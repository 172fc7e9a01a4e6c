"""Assign each file to a student, by the naming conventions of Moodle, Canvas or a coach."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace

from grader.common import vocabulary
from grader.common.frozen import frozen
from grader.common.text import natural_sort_key
from grader.common.vocabulary import contains_word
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
FILE_EXTENSION = re.compile(r"(?s)(?<=.)(\.[\w+]{1,4})?\.(txt|gz)$|(?<=.)\.[A-Za-z][\w+]{0,4}$")


@dataclass
class StudentFolder:
    """One student's files."""

    name: str
    id: str = ""
    is_late: bool = False
    has_upload_numbers: bool = False  # whether a repeated upload gets a number, as in Canvas
    is_loose: bool = False  # whether the student's name is taken from the name of a file
    entries: list[Entry] = field(default_factory=list)  # with paths relative to this folder

    def match(self, matcher: NameMatcher, paths: Sequence[str]) -> Match:
        """Match one of the student's files to tasks, ignoring the student's name in the path.

        The path as uploaded is tried first, because task-2.cpp may not be a re-upload of task.cpp.
        """
        candidates = [self._without_student_name(path) for path in reversed(paths)]
        candidates = candidates if self.is_loose else [*reversed(paths), *candidates]
        return max(map(matcher.match_path, candidates), key=lambda match: match.closeness)

    def _without_student_name(self, path: str) -> str:
        name = re.escape(self.name)
        if self.is_loose and (alone := re.match(rf"(.*/)?{name}(?=\.[^/]*(/|$)|$)", path)):
            return f"{alone[1] or ''}_{path[alone.end() :]}"
        return re.sub(rf"(?i)(?<![^/]){name}[-_ ]+(?=\w)|[-_ ]+{name}(?=\.[^/]*$)", "", path)


@frozen
class Roster:
    """Splits the files of a class into one folder per student."""

    matcher: NameMatcher
    is_contest: bool
    grader_files: Collection[str]  # the names of the tasks' grader files, which are not submissions
    title: str  # the name of the class's folder

    def split_by_student(self, entries: Sequence[Entry]) -> tuple[list[StudentFolder], list[str]]:
        """Return the students' folders sorted by name, and the paths of the coach's documents."""
        entries, documents = self._without_wrappers(entries)
        if self._is_grouped_by_task(entries):
            folders = self._group_across_tasks(entries, documents)
        else:
            folders = self._group_by_student(entries)
        folders.sort(
            key=lambda folder: (natural_sort_key(folder.name), natural_sort_key(folder.id))
        )
        return folders, documents

    def _is_task_name(self, name: str) -> bool:
        return self.matcher.match(FILE_EXTENSION.sub("", name)).closeness is Closeness.EXACT

    def _without_wrappers(self, entries: Sequence[Entry]) -> tuple[Sequence[Entry], list[str]]:
        """Strip the folders that wrap the whole class. Also return the documents found in them."""
        documents: list[str] = []
        prefix, owner = "", self.title
        while True:
            if self._is_one_student(entries, is_top=not prefix):
                return [
                    replace(entry, path=f"{owner}/{entry.path}") for entry in entries
                ], documents
            document_paths = _documents_among(entries)
            documents += (prefix + path for path in sorted(document_paths))
            entries = [entry for entry in entries if entry.path not in document_paths]
            tops, inner = {entry.parts[0] for entry in entries}, list(_one_level_down(entries))
            if len(tops) != 1 or not inner or MOODLE.fullmatch(owner := tops.pop()):
                return entries, documents
            prefix, entries = f"{prefix}{owner}/", inner

    def _is_one_student(self, entries: Sequence[Entry], *, is_top: bool) -> bool:
        """Return whether the entries are one student's files, with a file or folder per task.

        When unsure, return False: splitting one student is safer than merging several.
        """
        names = {FILE_EXTENSION.sub("", entry.parts[0]) for entry in entries}
        tasks = set(filter(self._is_task_name, names))
        if not tasks or self._is_grouped_by_task(entries) or self._holds_other_tasks(entries):
            return False
        if is_top:
            return tasks == names and len(tasks) > 1
        loose = (entry.path for entry in entries if not (entry.parts[1:] or entry.is_folder))
        has_loose_source = any(has_source_name(path) and self._is_task_name(path) for path in loose)
        return (self.is_contest and has_loose_source) or len(tasks) > max(1, len(names) / 2)

    def _holds_other_tasks(self, entries: Sequence[Entry]) -> bool:
        """Return whether a folder named after one task contains another task's source.

        Such a folder belongs to a student who has the same name as a task.
        """
        pairs = {(entry.parts[0], stem_of(entry.parts[1])) for entry in entries if entry.parts[1:]}
        return any(
            self.matcher.match(top).tasks != self.matcher.match(inner).tasks
            for top, inner in pairs
            if self._is_task_name(top) and self._is_task_name(inner) and not has_generic_name(inner)
        )

    def _is_grouped_by_task(self, entries: Sequence[Entry]) -> bool:
        """Return whether the layout is TASK/STUDENT, and not STUDENT/TASK."""
        inner = [entry.parts for entry in entries if entry.parts[1:]]
        tops, names = (
            {parts[0] for parts in inner},
            {FILE_EXTENSION.sub("", parts[1]) for parts in inner},
        )
        students = [
            name for name in names if not (self._is_task_name(name) or has_generic_name(name))
        ]
        is_each_a_task = len(tops) > 1 and all(map(self._is_task_name, tops))
        return is_each_a_task and 2 * len(students) >= len(names)

    def _group_across_tasks(
        self, entries: Sequence[Entry], documents: list[str]
    ) -> list[StudentFolder]:
        """Merge each student's files from all the task folders. Moodle IDs differ between tasks."""
        by_task: dict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            by_task[entry.parts[0]] += _one_level_down([entry])
        documents += (entry.path for entry in entries if not (entry.parts[1:] or entry.is_folder))
        task_folders = []
        for task, inner in by_task.items():
            skipped = _documents_among(inner)
            documents += (f"{task}/{path}" for path in sorted(skipped))
            students = self._group_by_student(
                [entry for entry in inner if entry.path not in skipped]
            )
            task_folders += [(task, folder) for folder in students]
        return _merge_task_folders(task_folders)

    def _group_by_student(self, entries: Sequence[Entry]) -> list[StudentFolder]:
        folders: dict[tuple[str, str], StudentFolder] = {}
        for entry in entries:
            if not entry.is_folder and entry.path in (
                *self.grader_files,
                *vocabulary.COACH_BUILD_FILES,
            ):
                continue
            upload = read_upload(entry)
            name = self._without_task_name(upload.name) if upload.is_loose else upload.name
            # The key includes the name: in ann_2026_1_a.cpp and bob_2026_1_a.cpp, 2026 is no ID.
            display_name = _display_name(name) or upload.id
            key = display_name if upload.id else name, upload.id
            folder = folders.setdefault(key, StudentFolder(display_name, upload.id, is_loose=True))
            folder.has_upload_numbers |= upload.order is not None
            folder.is_late |= upload.is_late
            folder.is_loose &= upload.is_loose
            if upload.path and not entry.is_folder:
                # Canvas numbers its uploads, and that order replaces the modification time.
                modified = entry.modified if upload.order is None else upload.order * 60
                folder.entries.append(replace(entry, path=upload.path, modified=modified))
        return list(folders.values())

    def _without_task_name(self, name: str) -> str:
        """Return the student's name from a contest file name: "ann" for ann_add or ann_add_v2."""
        for separator in re.finditer(SEPARATOR, name) if self.is_contest else ():
            before, after = name[: separator.start()], name[separator.end() :]
            if before and self.matcher.match(after).is_sure:
                return before
            if after and self._is_task_name(f"{before}.x") and not self.matcher.match(name).is_sure:
                return after  # as in add_ann.py
        return name


@frozen
class Upload:
    """The student and the file that are encoded in the name of a top-level entry of a class."""

    name: str  # the student's name
    path: str  # the file's path, relative to the student's folder
    id: str = ""
    is_late: bool = False
    order: int | None = None
    is_loose: bool = False  # whether the file name is the student's name, as in ann.py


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
    return Upload(FILE_EXTENSION.sub("", top), top, is_loose=True)


def _documents_among(entries: Sequence[Entry]) -> set[str]:
    """Return the top-level files that are the coach's documents, such as a readme.

    If most students have a folder, every top-level file that is not a source is a document. If most
    have one file, carol.docx is a student with no source, so only names such as readme count.
    """
    loose_files, student_folders = [], set()
    for entry in {entry.path: entry for entry in entries}.values():
        upload = read_upload(entry)
        if upload.is_loose and not has_archive_name(entry.path):
            loose_files.append(entry)
        else:
            student_folders.add((upload.name, upload.id))
    sources = {entry.path for entry in loose_files if holds_source(entry)}
    documents = {entry.path for entry in loose_files} - sources - {*vocabulary.COACH_BUILD_FILES}
    if len(student_folders) > len(sources):
        return documents
    return {path for path in documents if contains_word(vocabulary.COACH_DOCUMENT, stem_of(path))}


def _one_level_down(entries: Sequence[Entry]) -> Iterator[Entry]:
    return (
        replace(entry, path=entry.path.partition("/")[2]) for entry in entries if entry.parts[1:]
    )


def _merge_task_folders(task_folders: Sequence[tuple[str, StudentFolder]]) -> list[StudentFolder]:
    """Merge each student's folders across tasks. Students who share a name are split by ID."""
    counts = Counter((task, folder.name) for task, folder in task_folders)
    namesakes = {name for (_, name), count in counts.items() if count > 1}
    joined: dict[tuple[str, str], StudentFolder] = {}
    for task, folder in task_folders:
        key = folder.name, folder.id if folder.name in namesakes else ""
        merged = joined.setdefault(key, replace(folder, entries=[]))
        merged.is_late |= folder.is_late
        merged.entries += (replace(entry, path=f"{task}/{entry.path}") for entry in folder.entries)
    return list(joined.values())


def _display_name(name: str) -> str:
    """Clean a name for display: drop direction marks, and replace Unicode spaces by plain ones."""
    name = re.sub("[\u200d-\u200f\u202a-\u202e\u2066-\u2069]", "", name)
    return unicodedata.normalize("NFC", re.sub(r"[^\S\x00-\x1f]|\u200c", " ", name))
