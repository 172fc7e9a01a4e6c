"""Read the files that a class submitted, and find each student's solutions to each task."""

import os
import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import join_few
from grader.files.archives import without_archive_ending
from grader.resolve.classes.assigning import (
    FileMatcher,
    Tasks,
    assign_to_contest,
    file_relevance_to_task,
    make_contest_matcher,
    match_ignoring_generic_tasks,
    with_doubtful_attempts_first,
)
from grader.resolve.classes.named_sources import keep_sources_lemon_would_grade
from grader.resolve.classes.roster import StudentFolder, StudentSplitter, parse_upload_path
from grader.resolve.matching import NameMatcher, SourceNames, name_key, without_version
from grader.submissions.attempts import (
    StudentWork,
    find_attempts,
    has_source_name,
    with_attempts_capped,
)
from grader.submissions.solutions import Participant, StudentSolution
from grader.submissions.submitted_files import list_submissions
from grader.task.task import Task, UnusedFile

MAX_STUDENTS = 2000
# If more files than this differ only by a number, they are numbered students, not attempts.
MAX_NUMBERED_ATTEMPTS = 3
MATCHES_NO_TASK = "its name matches no task"


@frozen
class Entrant:
    """A student, with the solutions that the student submitted for each task."""

    student: Participant  # has no attempts, but has the remarks for all the tasks
    by_task: Mapping[str, Participant]
    unused: tuple[UnusedFile, ...] = ()  # the student's sources that are not graded


@frozen
class SchoolClass:
    """The students of a class, in order of name."""

    entrants: list[Entrant]
    warnings: list[str]
    documents: list[UnusedFile]  # the files that belong to no student, such as a readme

    @property
    def unmatched_names(self) -> list[str]:
        """The file names of the sources that match none of a contest's tasks, commonest first."""
        files = (file for entrant in self.entrants for file in entrant.unused)
        names = (posixpath.basename(file.path) for file in files if file.reason == MATCHES_NO_TASK)
        return [name for name, _ in Counter(names).most_common()]

    def participants_of(self, task: str) -> list[Participant]:
        return [entrant.by_task[task] for entrant in self.entrants]


class ClassFiles:
    """The files in the folder or archive given with --class. They are listed once."""

    def __init__(self, path: Path, scratch: Path, written: Collection[Path] = ()) -> None:
        """List the files in `path`, except the paths in `written`.

        Those are the reports that this command writes, which must not be mistaken for submissions.
        """
        self.path = path
        self._scratch = scratch
        self._contents = list_submissions(path)
        output_names = {file.name for file in written if file.resolve().parent == path.resolve()}
        self._entries = [
            entry for entry in self._contents.entries if entry.path_parts[0] not in output_names
        ]

    @cached_property
    def source_names(self) -> SourceNames:
        sources = [entry for entry in self._entries if has_source_name(entry.path)]
        folders = [entry.path_parts[:-1] for entry in sources]
        depth = len(posixpath.commonprefix(folders)) if folders else 0
        uploads = (
            parse_upload_path(replace(entry, path="/".join(entry.path_parts[depth:])))
            for entry in sources
        )
        return SourceNames(
            upload.path if upload.is_loose else f"{upload.name}/{upload.path}" for upload in uploads
        )

    def find_students_for_task(self, name: str, task: Task, matcher: NameMatcher) -> SchoolClass:
        """Return the students, each with the solutions that the student submitted for `task`.

        The solutions are stored under the key `name`. `matcher` must call the task `task.name`,
        which may be different.
        """
        students, folders, school_class = self._identify_students([task], matcher, is_contest=False)

        def matcher_for(folder: StudentFolder) -> FileMatcher:
            match_file = partial(folder.match_file_to_tasks, matcher)
            if any(task.name in match_file([entry.path]).tasks for entry in folder.entries):
                return match_file
            return partial(match_ignoring_generic_tasks, task.name, match_file)

        matchers = list(map(matcher_for, folders))
        works = [
            _choose_attempts(
                task.name,
                task,
                self._find_student_work(folder, task.name, task, match),
                folder,
                match,
            )
            for folder, match in zip(folders, matchers, strict=True)
        ]
        works = with_doubtful_attempts_first(works, task, matchers)
        for student, work, match in zip(students, works, matchers, strict=True):
            participant = _with_attempts_and_remarks(student, work)
            unused = tuple(_explain_ungraded_sources(student, [work], match, {task.name}))
            summary = replace(participant, attempts=())
            school_class.entrants.append(Entrant(summary, {name: participant}, unused))
        return school_class

    def find_students_for_contest(self, tasks: Tasks, aliases: Mapping[str, str]) -> SchoolClass:
        matcher, known = make_contest_matcher(tasks, aliases), filter(None, tasks.values())
        students, folders, school_class = self._identify_students(known, matcher, is_contest=True)
        for student, folder in zip(students, folders, strict=True):
            entrant = self._make_contest_entrant(
                student, folder, tasks, partial(folder.match_file_to_tasks, matcher)
            )
            school_class.entrants.append(entrant)
        return school_class

    def _make_contest_entrant(
        self, student: Participant, folder: StudentFolder, tasks: Tasks, match: FileMatcher
    ) -> Entrant:
        work_by_task = {
            name: self._find_student_work(folder, name, task, match)
            for name, task in tasks.items()
            if task
        }
        works, remarks = assign_to_contest(work_by_task, tasks, match)
        works = {
            name: _choose_attempts(name, tasks[name], work, folder, match)
            for name, work in works.items()
        }
        tasks_of_unused_files = [match([path]).tasks for path in _ungraded_paths(works.values())]
        by_task = {
            name: replace(
                _with_attempts_and_remarks(
                    student, replace(work, remarks=[*remarks, *work.remarks])
                ),
                has_unused_source=any(
                    not named or name in named for named in tasks_of_unused_files
                ),
            )
            for name, work in works.items()
        }
        summary = replace(
            student, remarks=_merge_remarks_of_all_tasks(student, remarks, works.values())
        )
        return Entrant(
            summary,
            by_task,
            tuple(_explain_ungraded_sources(student, works.values(), match, tasks)),
        )

    def _find_student_work(
        self, folder: StudentFolder, name: str, task: Task, match: FileMatcher
    ) -> StudentWork:
        return find_attempts(
            folder.entries,
            task,
            self._scratch,
            has_upload_numbers=folder.has_upload_numbers,
            relevance=partial(file_relevance_to_task, name, match),
        )

    def _identify_students(
        self, tasks: Iterable[Task], matcher: NameMatcher, *, is_contest: bool
    ) -> tuple[list[Participant], list[StudentFolder], SchoolClass]:
        """Return the students, their files, and an empty `SchoolClass` for the caller to fill."""
        grader_files = {
            name for task in tasks for stub in task.rules.stubs.values() for name in stub.files
        }
        title = without_archive_ending(os.path.basename(os.path.abspath(self.path)))
        folders, documents = StudentSplitter(
            matcher, is_contest, grader_files, title
        ).split_by_student(self._entries)
        if not folders:
            cause = (
                f"{self.path} has no student submissions" if documents else f"{self.path} is empty"
            )
            raise GraderError(
                cause, "add a folder or a file for each student, such as ann/sol.cpp or ann.cpp"
            )
        if len(folders) > MAX_STUDENTS:
            raise GraderError(
                f"{self.path} holds more than {MAX_STUDENTS:,} students",
                "split the students into smaller folders, and grade each folder separately",
            )
        encoding_warning = (
            f"the file names in {self.path} have an unknown encoding, so they were read as"
            f" {self._contents.guessed}; if they look wrong, unpack it with unzip -O ENCODING"
        )
        unused = [
            UnusedFile(path, "it is not a source, so it is not treated as a student")
            for path in documents
        ]
        warnings = [encoding_warning] if self._contents.guessed else []
        return list(_make_participants(folders)), folders, SchoolClass([], warnings, unused)


def _make_participants(folders: Sequence[StudentFolder]) -> Iterator[Participant]:
    counts, remarks = Counter(folder.name for folder in folders), _remarks_on_similar_names(folders)
    for number, folder in enumerate(folders, 1):
        name = folder.name
        label = f"{name} ({folder.id or f'#{number}'})" if counts[name] > 1 else name
        yield Participant(name, label, (), folder.id, folder.is_late, remarks.get(name, ()))


def _remarks_on_similar_names(folders: Sequence[StudentFolder]) -> dict[str, tuple[str, ...]]:
    """Warn that ann_1.c and ann_2.c are graded as two students, though they may be from one."""
    by_base = defaultdict(list)
    for folder in (folder for folder in folders if folder.is_loose):
        base = re.sub(r"(?<=\D)[-_ .]*\d{1,2}$", "", without_version(name_key(folder.name)))
        by_base[base.rstrip("-_ .")].append(folder.name)
    remark = "graded as different students; if they are one student, put the files in one folder"
    return {
        name: (remark,)
        for names in by_base.values()
        if len(names) > 1 and not len(folders) == len(names) > MAX_NUMBERED_ATTEMPTS
        for name in names
    }


def _choose_attempts(
    name: str, task: Task | None, work: StudentWork, folder: StudentFolder, match: FileMatcher
) -> StudentWork:
    """Keep the attempts that the task's judge would grade, up to our limit on their number."""
    # The judge's rule is for a folder of its own layout, and not for uploads to Moodle or Canvas.
    if task and task.rules.source_path and not (folder.is_loose or folder.id):
        work = keep_sources_lemon_would_grade(task.rules.source_path, work, match)
    return with_attempts_capped(work, partial(file_relevance_to_task, name, match))


def _with_attempts_and_remarks(student: Participant, work: StudentWork) -> Participant:
    remarks = (*student.remarks, *work.all_remarks)
    return replace(student, attempts=tuple(work.attempts), remarks=remarks)


def _merge_remarks_of_all_tasks(
    student: Participant, remarks: Sequence[str], works: Collection[StudentWork]
) -> tuple[str, ...]:
    is_empty = not (remarks or any(work.attempts or work.others for work in works))
    task_remarks = (
        remark for work in works for remark in (work.all_remarks if is_empty else work.remarks)
    )
    return tuple(dict.fromkeys([*student.remarks, *remarks, *task_remarks]))


def _ungraded_paths(works: Collection[StudentWork]) -> list[str]:
    """Return a student's sources and unopened archives that no graded solution uses."""
    used = {name for work in works for name in work.drivers}
    for attempt in (attempt for work in works for attempt in work.attempts):
        used.add(attempt.name)
        used.update(attempt.companions if isinstance(attempt, StudentSolution) else ())
    handed_in = dict.fromkeys(path for work in works for path in work.sources)
    return [path for path in handed_in if path not in used]


def _explain_ungraded_sources(
    student: Participant,
    works: Collection[StudentWork],
    match: FileMatcher,
    graded: Collection[str],
) -> Iterator[UnusedFile]:
    for path in _ungraded_paths(works):
        tasks = sorted(match([path]).tasks)
        is_for_other_task = bool(tasks) and all(task not in graded for task in tasks)
        if is_for_other_task:
            reason = f"named for the task {join_few(tasks)}"
        elif len(tasks) > 1:
            reason = f"it may be for {' or '.join(tasks)}"
        else:
            reason = "see the student's remarks" if tasks or len(graded) < 2 else MATCHES_NO_TASK
        yield UnusedFile(
            path
            if path.startswith(student.name) and "/" not in path
            else f"{student.label}/{path}",
            reason,
            is_reported=not is_for_other_task,
        )
