"""Finding the solutions among what one student handed in."""

import os
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

from grader.errors import GraderError
from grader.files.archives import has_archive_name
from grader.files.entries import Entry
from grader.languages import fastest_first, languages_for
from grader.languages.build_folder import MAX_SOURCE_BYTES
from grader.languages.c.headers import HEADER_SUFFIXES
from grader.sandbox.workspace import Workspace
from grader.submissions.grouping import HandedIn, group_sources
from grader.submissions.listing import inner_entries, read_contents, read_entry
from grader.submissions.outputs import OutputsSolution, is_output_file
from grader.submissions.solutions import Solution, Submission
from grader.task.task import MIB, Task
from grader.text import listed, natural_key, on_disk, without_bom
from grader.values import frozen

MAX_ATTEMPTS = 50  # as at the IOI
MAX_ARCHIVES, MAX_FILES_READ, MAX_SOURCES = 20, 500, 150
MAX_CODE_BYTES, MAX_OUTPUTS_BYTES = 32 * MIB, 512 * MIB
# Files that are copied together get times this close, which then say nothing of their order.
SAME_SECONDS = 2
UNOPENED = (".gz", ".xz", ".bz2", ".zst")
OTHER_LANGUAGES = re.compile(
    r"\.(cs|fs|vb|bas|go|kts?|scala|swift|js|ts|rb|php|pl|lua|hs|ml|jl|nim|zig|dart|f90|ipynb|pyw)"
)
# What Canvas adds to the name of a file that is uploaded again.
REPEAT_NUMBER = re.compile(r"(?<=.)-\d+(?=\.[^./]*$|$)")


@frozen
class StudentsWork:
    """What one student handed in."""

    attempts: list[Solution]  # from the first to the last
    remarks: list[str]  # on what was left out
    files: list[str]  # all that were handed in, from the first to the last
    others: list[str]  # the sources and outputs that are for other tasks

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
    is_anothers: Callable[[Sequence[str]], bool] = lambda _: False,
) -> StudentsWork:
    """Find a student's attempts, and copy them to a folder that no classmate can guess.

    `is_anothers` tells from a file's possible paths that the file is for another task.
    """
    remarks: list[str] = []
    folder = Path(tempfile.mkdtemp(dir=scratch)).resolve()
    files = sorted(_unpacked(entries, remarks), key=_order)[::-1]
    names = {each.path: _names(each, numbers_repeats) for each in files}
    outputs = {
        each: name
        for each in files
        for name in names[each.path]
        if is_output_file(Path(name), task)
    }
    code = _copy_code([each for each in files if each not in outputs], names, folder, remarks)
    code = _without_drivers(code, task, remarks)
    if too_old := [each for each in code if each.language][MAX_SOURCES:]:
        remarks.append(f"{too_old[0].name} and older sources were left out, as too many")
        code = [each for each in code if each not in too_old]
    sources = group_sources(code[::-1], task, folder)
    others = [each.name for each in sources if is_anothers(each.aliases)]
    others += (each.path for each in outputs if is_anothers(names[each.path]))
    outputs = {each: name for each, name in outputs.items() if each.path not in others}
    attempts: list[Solution] = [each for each in sources if not is_anothers(each.aliases)]
    if len(attempts) > MAX_ATTEMPTS:
        left_out = listed([each.name for each in attempts[:-MAX_ATTEMPTS]])
        remarks.append(f"only the last {MAX_ATTEMPTS} sources were graded, and not {left_out}")
        del attempts[:-MAX_ATTEMPTS]
    latest = {Path(name).name.lower(): each for each, name in reversed(outputs.items())}
    copies = [
        _copy(folder, ("outputs", Path(outputs[entry]).name), text)
        for entry, text in _read([*latest.values()], MAX_OUTPUTS_BYTES, MAX_OUTPUTS_BYTES, remarks)
    ]
    if copies:
        attempts.append(OutputsSolution("outputs", tuple(copies)))
    if foreign := [each.path for each in files if OTHER_LANGUAGES.fullmatch(_suffix(each))]:
        remarks.append(f"left out, as in a language that we lack: {listed(foreign[::-1])}")
    return StudentsWork(attempts, remarks, [each.path for each in files[::-1]], others)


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
    # A source may come as sol.cpp.txt or sol.cpp (1).
    bare = [re.sub(r"(?i)(\.txt| ?\(\d+\)| )+$", "", path) for path in paths]
    return tuple(dict.fromkeys(filter(_is_code, bare))) or tuple(dict.fromkeys(paths))


def _is_code(name: str) -> bool:
    return bool(languages_for(Path(name))) or Path(name).suffix.lower() in HEADER_SUFFIXES


def _copy_code(
    files: Sequence[Entry], names: Mapping[str, tuple[str, ...]], folder: Path, remarks: list[str]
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


def _unpacked(entries: Sequence[Entry], remarks: list[str]) -> Iterator[Entry]:
    pending, opened = list(entries), 0
    while pending:
        entry = pending.pop()
        if not has_archive_name(entry.path):
            if _suffix(entry) in UNOPENED:
                remarks.append(f"{entry.path} was not opened; we read zip, tar, RAR and 7z")
            else:
                yield entry
        elif (opened := opened + 1) <= MAX_ARCHIVES:
            try:
                pending += (each for each in inner_entries(entry) if not each.is_folder)
            except GraderError as error:
                remarks.append(str(error))
    if opened > MAX_ARCHIVES:
        remarks.append(f"only {MAX_ARCHIVES} of its archives were opened")


def _read(
    entries: Sequence[Entry], most_each: int, room: int, remarks: list[str]
) -> Iterator[tuple[Entry, bytes]]:
    for count, entry in enumerate(entries):
        if room < 0 or count == MAX_FILES_READ:
            remarks.append(f"{entry.path} and older files were left out, as too many or too large")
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


def _without_drivers(code: list[HandedIn], task: Task, remarks: list[str]) -> list[HandedIn]:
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
        return code
    names = listed([each.name for each in drivers[::-1]])
    remarks.append(f"left out, as the task's own main program: {names}")
    return rest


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
