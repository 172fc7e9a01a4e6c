"""Find the separate solutions, called attempts, among the files that one student submitted."""

import os
import posixpath
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from enum import IntEnum
from pathlib import Path, PurePosixPath

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import join_few, natural_sort_key, to_storable_file_name, without_bom
from grader.files.archives import has_archive_name
from grader.files.entries import Entry
from grader.languages import (
    OTHER_SUFFIXES,
    has_source_suffix,
    languages_fastest_first,
    languages_for,
)
from grader.languages.build_folder import MAX_SOURCE_BYTES
from grader.languages.c.headers import HEADER_SUFFIXES
from grader.sandbox.workspace import Workspace
from grader.submissions.finished_outputs import OutputsSolution, is_output_file
from grader.submissions.grouping import SubmittedFile, group_sources
from grader.submissions.solutions import Solution, StudentSolution, Submission
from grader.submissions.submitted_files import (
    list_student_archive,
    list_submissions,
    read_student_file,
)
from grader.task.task import MIB, Task

MAX_ATTEMPTS = 50  # as at the IOI
MAX_ARCHIVES, MAX_FILES_READ, MAX_SOURCES = 20, 500, 150
MAX_CODE_BYTES, MAX_OUTPUTS_BYTES = 32 * MIB, 512 * MIB
# Files copied together have mtimes this close, so such files are ordered by name instead.
MTIME_RESOLUTION_SECONDS = 2
UNSUPPORTED_ARCHIVE_SUFFIXES = (".gz", ".xz", ".bz2", ".zst")
# What Canvas adds to the name of a file that is uploaded again.
REPEAT_NUMBER = re.compile(r"(?<=.)-\d+(?=\.[^./]*$|$)")
# A source may come as sol.cpp.txt or sol.cpp (1).
COPY_ENDING = re.compile(r"(?i)(\.txt| ?\(\d+\)| )+$")

# Maps each submitted path to the file's possible original paths, such as a.py for a-1.py.
OriginalPaths = Mapping[str, tuple[str, ...]]


class Relevance(IntEnum):
    """How likely a student's file is to be for the graded task, judging by the file's name.

    If a student submits too many files, the least relevant are skipped.
    """

    OTHER_TASK = 0
    UNKNOWN = 1
    MENTIONS_TASK = 2
    THIS_TASK = 3


# Returns a file's relevance, given the file's possible original paths.
RelevanceFunction = Callable[[Sequence[str]], Relevance]


@frozen
class StudentWork:
    """The solutions that one student submitted for a task, and the files that were not graded."""

    attempts: list[Solution]  # from the first to the last
    remarks: list[str]  # explanations of the files that were not graded
    files: list[str]  # all the submitted files, oldest first
    others: list[str]  # the sources and outputs that are for other tasks
    sources: list[str]  # the files with a source suffix, and the archives that were not opened
    drivers: list[str]  # the copies of the task's own main program

    @property
    def all_remarks(self) -> list[str]:
        """The notes to show for this student. If there is nothing to grade, they always say why."""
        if self.attempts or self.remarks:
            return self.remarks
        if self.others:
            return ["only sources for other tasks were handed in"]
        return [
            f"no source among {join_few(self.files)}" if self.files else "no file was handed in"
        ]


def find_attempts(
    entries: Sequence[Entry],
    task: Task,
    scratch: Path,
    *,
    has_upload_numbers: bool = False,
    relevance: RelevanceFunction = lambda _: Relevance.UNKNOWN,
) -> StudentWork:
    """Find the solutions among one student's files, and copy them to a temporary folder.

    The folder has a random name, so that a classmate's code cannot #include these files.
    """
    remarks: list[str] = []
    folder = Path(tempfile.mkdtemp(dir=scratch)).resolve()
    files, unopened = _expand_archives(
        sorted(entries, key=lambda entry: relevance([entry.path])), remarks
    )
    files.sort(key=_age_sort_key)
    names = {entry.path: _original_paths(entry, has_upload_numbers) for entry in files}
    outputs = _find_output_files(files, names, task)
    ranked = _most_relevant_first(
        [entry for entry in files if entry not in outputs], names, relevance
    )
    code, drivers = _without_grader_copies(
        _copy_source_files(ranked, names, folder, remarks), task, remarks
    )
    positions = {entry.path: place for place, entry in enumerate(files)}
    code = sorted(_limit_source_count(code, remarks), key=lambda file: positions[file.name])
    sources = group_sources(code, task, folder)
    candidates = {path: names[path] for path in (entry.path for entry in outputs)}
    candidates = {source.name: source.aliases for source in sources} | candidates
    others = [name for name, paths in candidates.items() if not relevance(paths)]
    attempts: list[Solution] = [source for source in sources if source.name not in others]
    task_outputs = {entry: name for entry, name in outputs.items() if entry.path not in others}
    attempts += _make_solution_from_outputs(task_outputs, folder, remarks)
    remarks += _unsupported_language_remarks(files)
    source_names = [*filter(has_source_name, names), *unopened]
    return StudentWork(attempts, remarks, list(names), others, source_names, drivers)


def with_attempts_capped(work: StudentWork, relevance: RelevanceFunction) -> StudentWork:
    """Keep at most `MAX_ATTEMPTS` sources. Prefer those named after the task, then the newest."""
    sources = [attempt for attempt in work.attempts if isinstance(attempt, StudentSolution)]
    ranked = sorted(sources, key=lambda source: relevance(source.aliases))
    left_out = [source.name for source in ranked[:-MAX_ATTEMPTS]]
    if not left_out:
        return work
    remark = f"we grade at most {MAX_ATTEMPTS} sources, so we skipped {join_few(left_out)}"
    attempts = [attempt for attempt in work.attempts if attempt.name not in left_out]
    return replace(work, attempts=attempts, remarks=[*work.remarks, remark])


def has_source_name(path: str) -> bool:
    return has_source_suffix(Path(COPY_ENDING.sub("", path)))


def is_source_or_header(entry: Entry) -> bool:
    """Return whether a file is a source or a header, judging by its name or else its contents."""
    if has_source_name(entry.path) or _has_source_or_header_suffix(entry.path):
        return True
    texts = _read_within_limits(
        [entry] if _lowercase_suffix(entry) in ("", ".txt") else [], MAX_SOURCE_BYTES, MIB, []
    )
    return any(_guess_suffix(text) for _, text in texts)


def _find_output_files(
    files: Sequence[Entry], names: OriginalPaths, task: Task
) -> dict[Entry, str]:
    """Return the submitted output files, each mapped to the name that the task expects.

    For example, output1-2.txt, a second upload to Canvas, maps to output1.txt.
    """
    return {
        entry: name
        for entry in (files if task.accepts_output_files else ())
        for name in names[entry.path]
        if is_output_file(Path(name), task)
    }


def _most_relevant_first(
    files: Sequence[Entry], names: OriginalPaths, relevance: RelevanceFunction
) -> list[Entry]:
    """Sort a student's files so that those most likely to be for this task come first.

    If there are too many files, the last ones are skipped. A file in the same folder as a solution
    ranks higher, because the solution may include or import it.
    """
    ranks = {entry.path: relevance(names[entry.path]) for entry in files}
    folders = {posixpath.dirname(path) for path in ranks if ranks[path] is Relevance.THIS_TASK}

    def rank(entry: Entry) -> tuple[Relevance, bool]:
        return ranks[entry.path], posixpath.dirname(entry.path) in folders

    return sorted(files, key=rank)[::-1]


def _limit_source_count(code: list[SubmittedFile], remarks: list[str]) -> list[SubmittedFile]:
    excess = [file for file in code if file.language][MAX_SOURCES:]
    if excess:
        remarks.append(
            f"there are too many sources, so we skipped {join_few([file.name for file in excess])}"
        )
    return [file for file in code if file not in excess]


def _make_solution_from_outputs(
    outputs: Mapping[Entry, str], folder: Path, remarks: list[str]
) -> list[Solution]:
    """Bundle a student's output files as one solution, in a list. Return [] if there are none.

    If several files have the same name, the newest is used.
    """
    latest = {Path(name).name.lower(): entry for entry, name in outputs.items()}
    copies = [
        _write_copy(folder, ("outputs", Path(outputs[entry]).name), text)
        for entry, text in _read_within_limits(
            [*latest.values()], MAX_OUTPUTS_BYTES, MAX_OUTPUTS_BYTES, remarks
        )
    ]
    return [OutputsSolution("outputs", tuple(copies))] if copies else []


def _unsupported_language_remarks(files: Sequence[Entry]) -> list[str]:
    paths = [entry.path for entry in files if _lowercase_suffix(entry) in OTHER_SUFFIXES]
    return [f"we skipped {join_few(paths)}, because the language is not supported"] if paths else []


@frozen
class FolderSolution(Solution):
    """A folder or an archive graded as one solution. If it has several, the newest is graded."""

    path: Path

    def build_submission(self, task: Task, workspace: Workspace) -> Submission:
        contents = list_submissions(self.path)
        entries = [entry for entry in contents.entries if not entry.is_folder]
        work = find_attempts(entries, task, workspace.scratch)
        if not work.attempts:
            raise GraderError("; ".join(work.all_remarks))
        *earlier, last = work.attempts
        submission = last.build_submission(task, workspace)
        if not submission.program:
            return submission
        notes = [f"In {self.name}: {remark}." for remark in work.remarks]
        if earlier:
            others = join_few([attempt.name for attempt in earlier])
            notes.insert(
                0,
                f"Graded {last.name}, the newest source, and not {others}. --class grades all.",
            )
        program = replace(submission.program, notes=(*notes, *submission.program.notes))
        return replace(submission, program=program)

    def to_cli_arguments(self) -> list[str]:
        return [os.path.join(".", self.path)]

    def list_files(self) -> list[Path]:
        return list(filter(languages_for, self.path.rglob("*"))) or [self.path]


def _lowercase_suffix(entry: Entry) -> str:
    return PurePosixPath(entry.path_parts[-1]).suffix.lower()


def _age_sort_key(entry: Entry) -> tuple[float, object]:
    return entry.modified // MTIME_RESOLUTION_SECONDS, natural_sort_key(entry.path)


def _original_paths(entry: Entry, has_upload_numbers: bool) -> tuple[str, ...]:
    """Return the possible original paths of a file, the most likely first.

    For example, the Canvas upload a-1.py may have been a.py, and sol.cpp.txt was sol.cpp.
    """
    is_upload = has_upload_numbers and len(entry.path_parts) == 1
    paths = (REPEAT_NUMBER.sub("", entry.path) if is_upload else entry.path, entry.path)
    bare = [COPY_ENDING.sub("", path) for path in paths]
    return tuple(dict.fromkeys(filter(_has_source_or_header_suffix, bare))) or tuple(
        dict.fromkeys(paths)
    )


def _has_source_or_header_suffix(name: str) -> bool:
    return bool(languages_for(Path(name))) or Path(name).suffix.lower() in HEADER_SUFFIXES


def _copy_source_files(
    files: Sequence[Entry], names: OriginalPaths, folder: Path, remarks: list[str]
) -> list[SubmittedFile]:
    """Copy a student's sources and headers to `folder`, and return them in the order of `files`.

    A file with no suffix or with .txt is copied too, if its contents look like source code.
    """
    copies = {}
    named = [entry for entry in files if _has_source_or_header_suffix(names[entry.path][0])]
    for entry, text in _read_within_limits(named, MAX_SOURCE_BYTES, MAX_CODE_BYTES, remarks):
        aliases = names[entry.path]
        path = _write_copy(folder, aliases[0].split("/"), text)
        copies[entry] = SubmittedFile(entry.path, path, aliases, entry.modified)
    unnamed = [
        entry for entry in files if entry not in copies and _lowercase_suffix(entry) in ("", ".txt")
    ]
    for entry, text in _read_within_limits(unnamed, MAX_SOURCE_BYTES, MAX_CODE_BYTES, []):
        if suffix := _guess_suffix(text):
            name = str(PurePosixPath(names[entry.path][0]).with_suffix(suffix))
            path = _write_copy(folder, name.split("/"), text)
            copies[entry] = SubmittedFile(
                entry.path, path, (name,), entry.modified, is_guessed=True
            )
    return [copies[entry] for entry in files if entry in copies]


def _expand_archives(entries: Sequence[Entry], remarks: list[str]) -> tuple[list[Entry], list[str]]:
    """Replace each archive in `entries` by the files inside it.

    Return all the files, and the paths of the archives that were not opened. Only `MAX_ARCHIVES`
    are opened, starting from the end of `entries`.
    """
    files, unopened = [], []
    pending, opened = list(entries), 0
    while pending:
        entry = pending.pop()
        if not has_archive_name(entry.path):
            if _lowercase_suffix(entry) in UNSUPPORTED_ARCHIVE_SUFFIXES:
                remarks.append(f"{entry.path} was not opened; use a zip, tar, RAR or 7z archive")
                unopened.append(entry.path)
            else:
                files.append(entry)
        elif (opened := opened + 1) > MAX_ARCHIVES:
            unopened.append(entry.path)
        else:
            try:
                pending += (inner for inner in list_student_archive(entry) if not inner.is_folder)
            except GraderError as error:
                remarks.append(str(error))
                unopened.append(entry.path)
    if opened > MAX_ARCHIVES:
        remarks.append(f"there are too many archives, so only {MAX_ARCHIVES} were opened")
    return files, unopened


def _read_within_limits(
    entries: Sequence[Entry], max_file_bytes: int, bytes_left: int, remarks: list[str]
) -> Iterator[tuple[Entry, bytes]]:
    """Yield (file, contents) until too many files or bytes have been read.

    A file that is unreadable or too large is skipped, and the reason is added to `remarks`.
    """
    for count, entry in enumerate(entries):
        if bytes_left < 0 or count == MAX_FILES_READ:
            remarks.append(f"the files are too many or too large, so we stopped at {entry.path}")
            return
        try:
            text = read_student_file(entry, max_file_bytes)
        except GraderError as error:
            remarks.append(str(error))
            continue
        bytes_left -= len(text)
        yield entry, text


def _guess_suffix(text: bytes) -> str:
    """Return the suffix of the language that the text appears to be in, or ""."""
    start = without_bom(text)[: 1 << 16].replace(b"\r", b"\n")
    languages = (
        language
        for language in languages_fastest_first()
        if language.source_pattern and b"\0" not in start
    )
    return next(
        (language.suffix for language in languages if re.search(language.source_pattern, start)), ""
    )


def _without_grader_copies(
    code: list[SubmittedFile], task: Task, remarks: list[str]
) -> tuple[list[SubmittedFile], list[str]]:
    """Drop a student's copies of the task's main program, such as grader.cpp.

    Return the remaining files and the names of the dropped ones. Nothing is dropped if no other
    source would remain.
    """
    stems = {Path(stub.driver).stem for stub in task.rules.stubs.values() if not stub.is_included}
    originals = {stub.files.get(stub.driver) for stub in task.rules.stubs.values()}
    drivers = [
        file
        for file in code
        if file.language and (file.path.stem in stems or file.path.read_bytes() in originals)
    ]
    rest = [file for file in code if file not in drivers]
    if not (drivers and any(file.language for file in rest)):
        return code, []
    names = [driver.name for driver in drivers[::-1]]
    remarks.append(f"we skipped {join_few(names)}, because the task has its own main program")
    return rest, names


def _write_copy(folder: Path, parts: Sequence[str], text: bytes) -> Path:
    """Write a student's file under `folder` at its original path, so that #include still works.

    If that path is taken or invalid, write the file in a new subfolder.
    """
    safe_parts = [re.sub(r"[\0/]", "_", part).encode(errors="replace")[-200:] for part in parts]
    *parents, name = (to_storable_file_name(part.decode(errors="ignore")) for part in safe_parts)
    try:
        folder.joinpath(*parents).mkdir(parents=True, exist_ok=True)
        path = folder.joinpath(*parents, name)
        path.touch(exist_ok=False)
    except (OSError, RecursionError):
        path = Path(tempfile.mkdtemp(dir=folder), name)
    path.write_bytes(text)
    return path
