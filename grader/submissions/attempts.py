"""Finding the solutions among what one student handed in."""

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
from grader.common.text import listed, natural_key, on_disk, without_bom
from grader.files.archives import has_archive_name
from grader.files.entries import Entry
from grader.languages import OTHER_SUFFIXES, fastest_first, has_source_suffix, languages_for
from grader.languages.build_folder import MAX_SOURCE_BYTES
from grader.languages.c.headers import HEADER_SUFFIXES
from grader.sandbox.workspace import Workspace
from grader.submissions.finished_outputs import OutputsSolution, is_output_file
from grader.submissions.grouping import HandedIn, group_sources
from grader.submissions.solutions import Solution, StudentsSolution, Submission
from grader.submissions.submitted_files import inner_entries, read_contents, read_entry
from grader.task.task import MIB, Task

MAX_ATTEMPTS = 50  # as at the IOI
MAX_ARCHIVES, MAX_FILES_READ, MAX_SOURCES = 20, 500, 150
MAX_CODE_BYTES, MAX_OUTPUTS_BYTES = 32 * MIB, 512 * MIB
# Files that are copied together get times this close, which then say nothing of their order.
SAME_SECONDS = 2
UNOPENED = (".gz", ".xz", ".bz2", ".zst")
# What Canvas adds to the name of a file that is uploaded again.
REPEAT_NUMBER = re.compile(r"(?<=.)-\d+(?=\.[^./]*$|$)")
# A source may come as sol.cpp.txt or sol.cpp (1).
COPY_ENDING = re.compile(r"(?i)(\.txt| ?\(\d+\)| )+$")

# The paths that the student may have given each file, by its path as it was handed in.
Names = Mapping[str, tuple[str, ...]]


class Relevance(IntEnum):
    """What a file's name says of it. When a cap is reached, the least relevant files go first."""

    OTHER_TASK = 0
    UNKNOWN = 1
    MENTIONS_TASK = 2
    THIS_TASK = 3


# Tells a file's relevance from the paths that the student may have given the file.
RelevanceOf = Callable[[Sequence[str]], Relevance]


@frozen
class StudentsWork:
    """What one student handed in."""

    attempts: list[Solution]  # from the first to the last
    remarks: list[str]  # on what was left out
    files: list[str]  # all that were handed in, from the first to the last
    others: list[str]  # the sources and outputs that are for other tasks
    sources: list[str]  # the files that are named as sources, and the archives that stayed shut
    drivers: list[str]  # the copies of the task's own main program

    @property
    def all_remarks(self) -> list[str]:
        """The remarks, or else the reason why there is no attempt."""
        if self.attempts or self.remarks:
            return self.remarks
        if self.others:
            return ["only sources for other tasks were handed in"]
        return [f"no source among {listed(self.files)}" if self.files else "no file was handed in"]


def find_attempts(
    entries: Sequence[Entry],
    task: Task,
    scratch: Path,
    *,
    numbers_repeats: bool = False,
    relevance: RelevanceOf = lambda _: Relevance.UNKNOWN,
) -> StudentsWork:
    """Find a student's attempts, and copy them to a folder that no classmate can guess."""
    remarks: list[str] = []
    folder = Path(tempfile.mkdtemp(dir=scratch)).resolve()
    files, shut = _unpacked(sorted(entries, key=lambda entry: relevance([entry.path])), remarks)
    files.sort(key=_order)
    names = {entry.path: _names(entry, numbers_repeats) for entry in files}
    outputs = _outputs_among(files, names, task)
    ranked = _most_relevant_first([e for e in files if e not in outputs], names, relevance)
    code, drivers = _without_drivers(_copy_code(ranked, names, folder, remarks), task, remarks)
    places = {entry.path: place for place, entry in enumerate(files)}
    code = sorted(_within_cap(code, remarks), key=lambda file: places[file.name])
    sources = group_sources(code, task, folder)
    candidates = {path: names[path] for path in (entry.path for entry in outputs)}
    candidates = {source.name: source.aliases for source in sources} | candidates
    others = [name for name, paths in candidates.items() if not relevance(paths)]
    attempts: list[Solution] = [source for source in sources if source.name not in others]
    own_outputs = {entry: name for entry, name in outputs.items() if entry.path not in others}
    attempts += _outputs_attempt(own_outputs, folder, remarks)
    remarks += _about_other_languages(files)
    source_names = [*filter(has_source_name, names), *shut]
    return StudentsWork(attempts, remarks, list(names), others, source_names, drivers)


def with_attempts_capped(work: StudentsWork, relevance: RelevanceOf) -> StudentsWork:
    """Keep the attempts that are named for the task, and then the last of the others."""
    sources = [attempt for attempt in work.attempts if isinstance(attempt, StudentsSolution)]
    ranked = sorted(sources, key=lambda source: relevance(source.aliases))
    left_out = [source.name for source in ranked[:-MAX_ATTEMPTS]]
    if not left_out:
        return work
    remark = f"only the last {MAX_ATTEMPTS} sources were graded, and not {listed(left_out)}"
    attempts = [attempt for attempt in work.attempts if attempt.name not in left_out]
    return replace(work, attempts=attempts, remarks=[*work.remarks, remark])


def has_source_name(path: str) -> bool:
    return has_source_suffix(Path(COPY_ENDING.sub("", path)))


def holds_source(entry: Entry) -> bool:
    """Tell whether a file is a source or a header, by its name or else by its text."""
    if has_source_name(entry.path) or _is_code(entry.path):
        return True
    texts = _read([entry] if _suffix(entry) in ("", ".txt") else [], MAX_SOURCE_BYTES, MIB, [])
    return any(_guess_suffix(text) for _, text in texts)


def _outputs_among(files: Sequence[Entry], names: Names, task: Task) -> dict[Entry, str]:
    """Find the finished outputs, each with the name that makes it one."""
    return {
        entry: name
        for entry in (files if task.takes_outputs else ())
        for name in names[entry.path]
        if is_output_file(Path(name), task)
    }


def _most_relevant_first(
    files: Sequence[Entry], names: Names, relevance: RelevanceOf
) -> list[Entry]:
    """Order files for the caps. A file beside a source for the task may be its companion."""
    ranks = {entry.path: relevance(names[entry.path]) for entry in files}
    folders = {posixpath.dirname(path) for path in ranks if ranks[path] is Relevance.THIS_TASK}

    def rank(entry: Entry) -> tuple[Relevance, bool]:
        return ranks[entry.path], posixpath.dirname(entry.path) in folders

    return sorted(files, key=rank)[::-1]


def _within_cap(code: list[HandedIn], remarks: list[str]) -> list[HandedIn]:
    excess = [file for file in code if file.language][MAX_SOURCES:]
    if excess:
        remarks.append(f"left out, as too many sources: {listed([file.name for file in excess])}")
    return [file for file in code if file not in excess]


def _outputs_attempt(
    outputs: Mapping[Entry, str], folder: Path, remarks: list[str]
) -> list[Solution]:
    """Make one attempt of the last output of each name, if there is any."""
    latest = {Path(name).name.lower(): entry for entry, name in outputs.items()}
    copies = [
        _copy(folder, ("outputs", Path(outputs[entry]).name), text)
        for entry, text in _read([*latest.values()], MAX_OUTPUTS_BYTES, MAX_OUTPUTS_BYTES, remarks)
    ]
    return [OutputsSolution("outputs", tuple(copies))] if copies else []


def _about_other_languages(files: Sequence[Entry]) -> list[str]:
    paths = [entry.path for entry in files if _suffix(entry) in OTHER_SUFFIXES]
    return [f"left out, as in a language that we lack: {listed(paths)}"] if paths else []


@frozen
class FolderSolution(Solution):
    """A folder or a zip as one submission. Of several sources, the last to be saved counts."""

    path: Path

    def prepare(self, task: Task, workspace: Workspace) -> Submission:
        contents = read_contents(self.path)
        entries = [entry for entry in contents.entries if not entry.is_folder]
        found = find_attempts(entries, task, workspace.scratch)
        if not found.attempts:
            raise GraderError("; ".join(found.all_remarks))
        *earlier, last = found.attempts
        submission = last.prepare(task, workspace)
        if not submission.program:
            return submission
        notes = [f"In {self.name}: {remark}." for remark in found.remarks]
        if earlier:
            others = listed([each.name for each in earlier])
            notes.insert(
                0, f"Graded {last.name}, the last saved, not {others}; --class grades each."
            )
        program = replace(submission.program, notes=(*notes, *submission.program.notes))
        return replace(submission, program=program)

    def arguments(self) -> list[str]:
        return [os.path.join(".", self.path)]

    def files(self) -> list[Path]:
        return list(filter(languages_for, self.path.rglob("*"))) or [self.path]


def _suffix(entry: Entry) -> str:
    return PurePosixPath(entry.parts[-1]).suffix.lower()


def _order(entry: Entry) -> tuple[float, object]:
    return entry.modified // SAME_SECONDS, natural_key(entry.path)


def _names(entry: Entry, numbers_repeats: bool) -> tuple[str, ...]:
    """Return the path that the student likely gave a file, and then any other that it may have."""
    is_upload = numbers_repeats and len(entry.parts) == 1
    paths = (REPEAT_NUMBER.sub("", entry.path) if is_upload else entry.path, entry.path)
    bare = [COPY_ENDING.sub("", path) for path in paths]
    return tuple(dict.fromkeys(filter(_is_code, bare))) or tuple(dict.fromkeys(paths))


def _is_code(name: str) -> bool:
    return bool(languages_for(Path(name))) or Path(name).suffix.lower() in HEADER_SUFFIXES


def _copy_code(
    files: Sequence[Entry], names: Names, folder: Path, remarks: list[str]
) -> list[HandedIn]:
    """Copy the sources, the headers and any text that looks like a source, keeping their order."""
    copies = {}
    named = [each for each in files if _is_code(names[each.path][0])]
    for entry, text in _read(named, MAX_SOURCE_BYTES, MAX_CODE_BYTES, remarks):
        aliases = names[entry.path]
        path = _copy(folder, aliases[0].split("/"), text)
        copies[entry] = HandedIn(entry.path, path, aliases, entry.modified)
    unnamed = [each for each in files if each not in copies and _suffix(each) in ("", ".txt")]
    for entry, text in _read(unnamed, MAX_SOURCE_BYTES, MAX_CODE_BYTES, []):
        if suffix := _guess_suffix(text):
            name = str(PurePosixPath(names[entry.path][0]).with_suffix(suffix))
            path = _copy(folder, name.split("/"), text)
            copies[entry] = HandedIn(entry.path, path, (name,), entry.modified, is_guessed=True)
    return [copies[each] for each in files if each in copies]


def _unpacked(entries: Sequence[Entry], remarks: list[str]) -> tuple[list[Entry], list[str]]:
    """Open the archives, the last one first. Return the files, and the archives left shut."""
    files, shut = [], []
    pending, opened = list(entries), 0
    while pending:
        entry = pending.pop()
        if not has_archive_name(entry.path):
            if _suffix(entry) in UNOPENED:
                remarks.append(f"{entry.path} was not opened; we read zip, tar, RAR and 7z")
                shut.append(entry.path)
            else:
                files.append(entry)
        elif (opened := opened + 1) > MAX_ARCHIVES:
            shut.append(entry.path)
        else:
            try:
                pending += (inner for inner in inner_entries(entry) if not inner.is_folder)
            except GraderError as error:
                remarks.append(str(error))
                shut.append(entry.path)
    if opened > MAX_ARCHIVES:
        remarks.append(f"only {MAX_ARCHIVES} of its archives were opened")
    return files, shut


def _read(
    entries: Sequence[Entry], most_each: int, room: int, remarks: list[str]
) -> Iterator[tuple[Entry, bytes]]:
    for count, entry in enumerate(entries):
        if room < 0 or count == MAX_FILES_READ:
            remarks.append(f"{entry.path} and other files were left out, as too many or too large")
            return
        try:
            text = read_entry(entry, most_each)
        except GraderError as error:
            remarks.append(str(error))
            continue
        room -= len(text)
        yield entry, text


def _guess_suffix(text: bytes) -> str:
    start = without_bom(text)[: 1 << 16].replace(b"\r", b"\n")
    known = (each for each in fastest_first() if each.source_pattern and b"\0" not in start)
    return next((each.suffix for each in known if re.search(each.source_pattern, start)), "")


def _without_drivers(
    code: list[HandedIn], task: Task, remarks: list[str]
) -> tuple[list[HandedIn], list[str]]:
    """Drop the copies of the task's own main program, as long as another source is left."""
    stems = {Path(stub.driver).stem for stub in task.rules.stubs.values() if not stub.is_included}
    originals = {stub.files.get(stub.driver) for stub in task.rules.stubs.values()}
    drivers = [
        each
        for each in code
        if each.language and (each.path.stem in stems or each.path.read_bytes() in originals)
    ]
    rest = [each for each in code if each not in drivers]
    if not (drivers and any(each.language for each in rest)):
        return code, []
    names = [driver.name for driver in drivers[::-1]]
    remarks.append(f"left out, as the task's own main program: {listed(names)}")
    return rest, names


def _copy(folder: Path, parts: Sequence[str], text: bytes) -> Path:
    """Copy a file under its own path if that is free and usable, so that its headers are found."""
    harmless = [re.sub(r"[\0/]", "_", part).encode(errors="replace")[-200:] for part in parts]
    *above, name = (on_disk(part.decode(errors="ignore")) for part in harmless)
    try:
        folder.joinpath(*above).mkdir(parents=True, exist_ok=True)
        path = folder.joinpath(*above, name)
        path.touch(exist_ok=False)
    except (OSError, RecursionError):
        path = Path(tempfile.mkdtemp(dir=folder), name)
    path.write_bytes(text)
    return path
