"""Work out which student each submitted file belongs to.

The files may be an export from Moodle or Canvas, or be arranged by hand, as ann/sol.cpp or ann.cpp.
"""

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
from grader.submissions.attempts import has_source_name, is_source_or_header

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

    def match_file_to_tasks(self, matcher: NameMatcher, paths: Sequence[str]) -> Match:
        """Return the tasks that one of this student's files is named after: "add" for ann_add.py.

        `paths` has the file's possible original names. The name as uploaded is tried first, because
        task-2.cpp may be for a task "task-2", and not a second upload of task.cpp.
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
class StudentSplitter:
    """Splits all the files that a class submitted into one `StudentFolder` for each student."""

    matcher: NameMatcher
    is_contest: bool
    grader_files: Collection[str]  # the names of the tasks' grader files, which are not submissions
    title: str  # the name of the class's folder

    def split_by_student(self, entries: Sequence[Entry]) -> tuple[list[StudentFolder], list[str]]:
        """Return a folder for each student, sorted by name.

        Also return the paths of the teacher's documents, such as a readme.
        """
        entries, documents = self._strip_outer_folders(entries)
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

    def _strip_outer_folders(self, entries: Sequence[Entry]) -> tuple[Sequence[Entry], list[str]]:
        """Remove the folders that contain the whole class from each path: hw1/ann/ becomes ann/.

        Also return the paths of the teacher's documents in those folders, such as a readme.
        """
        documents: list[str] = []
        prefix, owner = "", self.title
        while True:
            if self._is_one_student(entries, is_top=not prefix):
                return [
                    replace(entry, path=f"{owner}/{entry.path}") for entry in entries
                ], documents
            document_paths = _find_teacher_documents(entries)
            documents += (prefix + path for path in sorted(document_paths))
            entries = [entry for entry in entries if entry.path not in document_paths]
            tops, inner = (
                {entry.path_parts[0] for entry in entries},
                list(_strip_first_folder(entries)),
            )
            if len(tops) != 1 or not inner or MOODLE.fullmatch(owner := tops.pop()):
                return entries, documents
            prefix, entries = f"{prefix}{owner}/", inner

    def _is_one_student(self, entries: Sequence[Entry], *, is_top: bool) -> bool:
        """Return whether all the entries are one student's, such as add.py and mul.py in a contest.

        When unsure, return False: showing one student as several is safer than merging students.
        """
        names = {FILE_EXTENSION.sub("", entry.path_parts[0]) for entry in entries}
        tasks = set(filter(self._is_task_name, names))
        if (
            not tasks
            or self._is_grouped_by_task(entries)
            or self._has_task_folder_with_other_task(entries)
        ):
            return False
        if is_top:
            return tasks == names and len(tasks) > 1
        loose = (entry.path for entry in entries if not (entry.path_parts[1:] or entry.is_folder))
        has_loose_source = any(has_source_name(path) and self._is_task_name(path) for path in loose)
        return (self.is_contest and has_loose_source) or len(tasks) > max(1, len(names) / 2)

    def _has_task_folder_with_other_task(self, entries: Sequence[Entry]) -> bool:
        """Return whether a folder named after one task has another task's source, as in add/mul.py.

        Such a folder belongs to a student who has the same name as a task.
        """
        pairs = {
            (entry.path_parts[0], stem_of(entry.path_parts[1]))
            for entry in entries
            if entry.path_parts[1:]
        }
        return any(
            self.matcher.match(top).tasks != self.matcher.match(inner).tasks
            for top, inner in pairs
            if self._is_task_name(top) and self._is_task_name(inner) and not has_generic_name(inner)
        )

    def _is_grouped_by_task(self, entries: Sequence[Entry]) -> bool:
        """Return whether the layout is TASK/STUDENT, and not STUDENT/TASK."""
        inner = [entry.path_parts for entry in entries if entry.path_parts[1:]]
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
        """Collect each student's files when every task has a folder: add/ann.py, mul/ann.py.

        Students are matched by name, because Moodle gives a student a different ID in each task.
        """
        by_task: dict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            by_task[entry.path_parts[0]] += _strip_first_folder([entry])
        documents += (
            entry.path for entry in entries if not (entry.path_parts[1:] or entry.is_folder)
        )
        task_folders = []
        for task, inner in by_task.items():
            skipped = _find_teacher_documents(inner)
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
            upload = parse_upload_path(entry)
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
        """Remove the task from a file name to get the student: "ann" for ann_add or ann_add_v2."""
        for separator in re.finditer(SEPARATOR, name) if self.is_contest else ():
            before, after = name[: separator.start()], name[separator.end() :]
            if before and self.matcher.match(after).is_sure:
                return before
            if after and self._is_task_name(f"{before}.x") and not self.matcher.match(name).is_sure:
                return after  # as in add_ann.py
        return name


@frozen
class Upload:
    """The student's name and the original file name, parsed from a path like ann_12_34_sol.py."""

    name: str  # the student's name
    path: str  # the file's path, relative to the student's folder
    id: str = ""
    is_late: bool = False
    order: int | None = None
    is_loose: bool = False  # whether the file name is the student's name, as in ann.py


def parse_upload_path(entry: Entry) -> Upload:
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


def _find_teacher_documents(entries: Sequence[Entry]) -> set[str]:
    """Return the top-level files that are the teacher's documents, and not a student's work.

    If most students have a folder, every top-level file that is not a source is a document. If most
    students have a single file, carol.docx may be Carol's work, so only names like readme count.
    """
    loose_files, student_folders = [], set()
    for entry in {entry.path: entry for entry in entries}.values():
        upload = parse_upload_path(entry)
        if upload.is_loose and not has_archive_name(entry.path):
            loose_files.append(entry)
        else:
            student_folders.add((upload.name, upload.id))
    sources = {entry.path for entry in loose_files if is_source_or_header(entry)}
    documents = {entry.path for entry in loose_files} - sources - {*vocabulary.COACH_BUILD_FILES}
    if len(student_folders) > len(sources):
        return documents
    return {path for path in documents if contains_word(vocabulary.COACH_DOCUMENT, stem_of(path))}


def _strip_first_folder(entries: Sequence[Entry]) -> Iterator[Entry]:
    return (
        replace(entry, path=entry.path.partition("/")[2])
        for entry in entries
        if entry.path_parts[1:]
    )


def _merge_task_folders(task_folders: Sequence[tuple[str, StudentFolder]]) -> list[StudentFolder]:
    """Merge each student's folders from all tasks. IDs tell apart students with the same name."""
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
    """Clean a student's name: drop right-to-left and similar marks, and make all spaces plain."""
    name = re.sub("[\u200d-\u200f\u202a-\u202e\u2066-\u2069]", "", name)
    return unicodedata.normalize("NFC", re.sub(r"[^\S\x00-\x1f]|\u200c", " ", name))
