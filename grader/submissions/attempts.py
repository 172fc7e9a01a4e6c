"""Finding the solutions among what one student handed in."""

import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from grader.errors import GraderError
from grader.files.entries import Entry
from grader.languages import FASTEST_FIRST, languages_for
from grader.languages.build import MAX_SOURCE_BYTES
from grader.languages.c.headers import HEADER_SUFFIXES
from grader.sandbox.workspace import Workspace
from grader.submissions.listing import inner_entries, open_contents, read_entry
from grader.submissions.outputs import OutputsSolution, is_output_file
from grader.submissions.solutions import FileSolution, Solution, Submission
from grader.task.task import MIB, Task
from grader.text import listed, natural_key, on_disk, without_bom

MAX_ATTEMPTS = 50  # as at the IOI
MAX_ARCHIVES, MAX_FILES_READ = 20, 500
MAX_CODE_BYTES, MAX_OUTPUTS_BYTES = 32 * MIB, 512 * MIB
# Files that are copied together get times this close, which then say nothing of their order.
SAME_SECONDS = 2
UNOPENED = (".rar", ".7z", ".tar", ".gz", ".tgz", ".xz", ".bz2")


@dataclass(frozen=True)
class Found:
    """A student's `attempts`, from the first to the last, and `remarks` on what was left out."""

    attempts: list[Solution]
    remarks: list[str]


def find_attempts(entries: Sequence[Entry], task: Task, scratch: Path) -> Found:
    """Find a student's attempts, and copy them to a folder that no classmate can guess."""
    remarks: list[str] = []
    folder = Path(tempfile.mkdtemp(dir=scratch))
    files = sorted(_unpacked(entries, remarks), key=_order)[::-1]
    named = [each for each in files if _source_name(each) or _suffix(each) in HEADER_SUFFIXES]
    outputs = [each for each in files if is_output_file(Path(each.parts[-1]), task)]
    texts = list(_read(named, MAX_SOURCE_BYTES, MAX_CODE_BYTES, remarks))
    sources = [(each, _source_name(each), text) for each, text in texts if _source_name(each)]
    if not (sources or outputs):
        unnamed = [each for each in files if _suffix(each) in ("", ".txt")]
        sources = list(_guess_languages(_read(unnamed, MAX_SOURCE_BYTES, MAX_CODE_BYTES, [])))
    for entry, text in texts:
        if _suffix(entry) in HEADER_SUFFIXES:
            _copy(folder, entry.parts, text)
    sources = _likely(sources, task)
    if len(sources) > MAX_ATTEMPTS:
        remarks.append(f"only the last {MAX_ATTEMPTS} of {len(sources)} sources were graded")
    attempts: list[Solution] = [
        FileSolution(entry.path, _copy(folder, (*entry.parts[:-1], name), text))
        for entry, name, text in sources[:MAX_ATTEMPTS][::-1]
    ]
    latest = list({each.parts[-1].lower(): each for each in reversed(outputs)}.values())
    copies = [
        _copy(folder, ("outputs", entry.parts[-1]), text)
        for entry, text in _read(latest, MAX_OUTPUTS_BYTES, MAX_OUTPUTS_BYTES, remarks)
    ]
    if copies:
        attempts.append(OutputsSolution("outputs", tuple(copies)))
    if not (attempts or remarks):
        others = [each.path for each in files[::-1]]
        remarks.append(f"no source among {listed(others)}" if others else "no file was handed in")
    return Found(attempts, remarks)


@dataclass(frozen=True)
class FolderSolution(Solution):
    """A folder or a zip as one submission. Of several sources, the last to be saved counts."""

    path: Path

    def prepare(self, task: Task, workspace: Workspace) -> Submission:
        with open_contents(self.path) as contents:
            entries = [entry for entry in contents.entries if not entry.is_folder]
            found = find_attempts(entries, task, workspace.scratch)
        if not found.attempts:
            raise GraderError("; ".join(found.remarks))
        *earlier, last = found.attempts
        submission = last.prepare(task, workspace)
        if not (earlier and submission.program):
            return submission
        note = f"Graded {last.name}, the last saved of its sources; --class grades each."
        program = replace(submission.program, notes=(note, *submission.program.notes))
        return replace(submission, program=program)

    def files(self) -> list[Path]:
        return list(filter(languages_for, self.path.rglob("*"))) or [self.path]


Source = tuple[Entry, str, bytes]  # with the name that tells its language, and its text


def _suffix(entry: Entry) -> str:
    return PurePosixPath(entry.parts[-1]).suffix.lower()


def _order(entry: Entry) -> tuple[float, object]:
    return entry.modified // SAME_SECONDS, natural_key(entry.path)


def _source_name(entry: Entry) -> str:
    """Recover a source's name from such as sol.cpp.txt or sol.cpp (1), or return ""."""
    name = re.sub(r"(?i)(\.txt| ?\(\d+\)| )+$", "", entry.parts[-1])
    return name if languages_for(Path(name)) else ""


def _unpacked(entries: Sequence[Entry], remarks: list[str]) -> Iterator[Entry]:
    pending, opened = list(entries), 0
    while pending:
        entry = pending.pop()
        if _suffix(entry) in UNOPENED:
            remarks.append(f"{entry.path} was not opened; of archives, we read only zip")
        elif _suffix(entry) != ".zip":
            yield entry
        elif (opened := opened + 1) <= MAX_ARCHIVES:
            try:
                pending += (each for each in inner_entries(entry) if not each.is_folder)
            except GraderError as error:
                remarks.append(str(error))
    if opened > MAX_ARCHIVES:
        remarks.append(f"only {MAX_ARCHIVES} of its zip archives were opened")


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


def _guess_languages(texts: Iterable[tuple[Entry, bytes]]) -> Iterator[Source]:
    for entry, text in texts:
        start = without_bom(text)[: 1 << 16].replace(b"\r", b"\n")
        known = (language for language in FASTEST_FIRST if language.source_pattern)
        suffix = next((each.suffix for each in known if re.search(each.source_pattern, start)), "")
        if suffix and b"\0" not in start:
            yield entry, PurePosixPath(entry.parts[-1]).stem + suffix, text


def _likely(sources: list[Source], task: Task) -> list[Source]:
    """Drop the task's own main program and any helpers, as long as something is left."""
    drivers = {Path(stub.driver).stem for stub in task.stubs.values()}
    own = [each for each in sources if Path(each[1]).stem not in drivers] or sources
    if task.needs_stub:
        return own
    starts = rb"(?i)main\s*\(|input|stdin|print|end\."
    if task.signature:
        starts += b"|%s" % re.escape(task.signature.function.encode())
    return [each for each in own if re.search(starts, without_bom(each[2]))] or own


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
