"""A solution's process in its sandbox: giving it a case, and judging how it ended."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from grader.common.cache import stream_checksum
from grader.common.disk import naming_no_room
from grader.common.errors import GraderError
from grader.common.text import printable
from grader.files.entries import is_junk
from grader.languages import languages_for
from grader.languages.executable import Program
from grader.languages.io_files import OUTPUT_NAME, input_names_in
from grader.languages.language import Language
from grader.sandbox.sandbox import Sandbox
from grader.sandbox.untrusted_files import (
    copy_plain_files,
    link_into,
    open_plain_file,
    open_written_text,
    read_plain_file,
)
from grader.system.measurement import Measurement, Redirects
from grader.task.cases import Case
from grader.task.programs import Code
from grader.task.task import Task
from grader.tasktypes.checkers import ComparisonChecker, OutputChecker
from grader.tasktypes.transcript import KEPT_OUTPUT_BYTES, CapturedRun, Transcript
from grader.verdicts.explain import explain, refuse_machines_fault
from grader.verdicts.verdict import CaseResult, CheckerResult, Verdict, hard_limits_for, judge_run

# A name that we take for the input may be a file that the solution writes, so each has its own
# copy. Names beyond these are only guesses, and share one.
MAX_INPUT_COPIES = 8


class SolutionProcess:
    def __init__(self, task: Task, program: Program, sandbox: Sandbox) -> None:
        self.sandbox = sandbox
        self.program = program
        self._task = task
        self._given: set[str] = set()
        languages = languages_for(program.origin.code.main) if program.origin else []
        self._language = languages[0].key if languages else ""
        self._input_names = list(task.streams.input_names)
        if task.streams.takes_any_input:
            self._input_names = input_names_in(_sources_of(program, task), self._input_names)

    def record(self, transcript: Transcript, process: int, usage: Measurement) -> None:
        """Keep what the last run printed."""
        outputs = {}
        for place in ("standard output", *self._output_files(self._written())[:1]):
            is_file = place != "standard output"
            path = self.sandbox.folder / place
            with open_plain_file(path) if is_file else self.sandbox.open_stdout() as output:
                if start := output.read(KEPT_OUTPUT_BYTES):
                    outputs[place] = start, output.seek(0, os.SEEK_END)
        transcript.runs.append(CapturedRun(process, self.sandbox.argv, outputs, usage.stderr_tail))
        if top := transcript.kept_in:
            ending = f"-{len(transcript.runs)}" if transcript.runs[1:] else ""
            with naming_no_room(top), self.sandbox.open_stdout() as output:
                copy_plain_files(self.sandbox.folder, top / f"folder{ending}")
                (top / f"stderr{ending}").write_bytes(usage.stderr_tail)
                with (top / f"stdout{ending}").open("wb") as copy:
                    shutil.copyfileobj(output, copy)

    def set_up(self, case: Case, *, reuse_input_copies: bool = False) -> int:
        """Empty its folder but for the files that the task gives it. Return their size."""
        folder, streams = self.sandbox.folder, self._task.streams
        given = [] if self.program.origin else list(self._task.rules.included)
        given += case.files.iterdir() if case.files else ()
        self.sandbox.clear(reuse_input_copies=reuse_input_copies and not given)
        for path in given:
            _copy_without_junk(path, folder / path.name)
        self._given = {path.name for path in given}
        size = sum(path.stat().st_size for path in folder.rglob("*")) if given else 0
        link_into(folder, self.program.neighbours, but=(*self._input_names, streams.output_name))
        return size

    def run(self, case: Case, *arguments: str) -> Measurement:
        """Run it in an emptied folder, with the input wherever the task promises it."""
        streams, folder, program = self._task.streams, self.sandbox.folder, self.program
        given_bytes = self.set_up(case, reuse_input_copies=True)
        names = self._input_names
        self.sandbox.copy_input(case.input, names[:MAX_INPUT_COPIES])
        for name in names[MAX_INPUT_COPIES:]:
            with contextlib.suppress(FileExistsError):  # where letter case is ignored
                os.link(folder / names[MAX_INPUT_COPIES - 1], folder / name)
        self._given.update(names)
        given_bytes += len(names) * case.size
        stdin = self.sandbox.deliver(case.input, "input") if streams.stdin else Path(os.devnull)
        return self.sandbox.run(
            [*program.argv, *case.arguments, *arguments],
            hard_limits_for(
                self._task.with_case_limits(case, self._language), program, given_bytes
            ),
            Redirects(stdin),
            program.path,
            program.variables,
            probe_disk=False,  # left to `judge` and `judge_output`
        )

    def start_interactive(
        self,
        case: Case,
        arguments: Sequence[str],
        redirects: Redirects,
        extra_seconds: float,
        processes: int = 1,
    ) -> None:
        """Start it with no input but its pipes. `extra_seconds` is added to its wall time."""
        hard_limits = hard_limits_for(self._task, self.program, self.set_up(case))
        hard_limits = replace(
            hard_limits,
            wall_seconds=hard_limits.wall_seconds + extra_seconds,
            poll_seconds=hard_limits.poll_seconds
            * processes,  # so that watching many costs no more
        )
        argv = [*self.program.argv, *case.arguments, *arguments]
        self.sandbox.start(argv, hard_limits, redirects, self.program.path, self.program.variables)

    def judge_output(self, case: Case, usage: Measurement, checker: OutputChecker) -> CaseResult:
        """Judge a run by its standard output or its output file.

        The disk is probed for failed writes, unless a comparison shows that the output is right.
        """
        if not isinstance(checker, ComparisonChecker):  # another checker may store the output
            self.sandbox.probe_disk_if_due()
        is_right = False
        try:
            result = self._judge_output(case, usage, checker)
            is_right = result.accepted and case.is_checked
            return result
        finally:
            if not is_right:
                self.sandbox.probe_disk_if_due()

    def _judge_output(self, case: Case, usage: Measurement, checker: OutputChecker) -> CaseResult:
        with self._output() as (output, unread):
            size = output.seek(0, os.SEEK_END) if output else 0
            if output:
                check = partial(self._check, case, output, checker)
                result = self._judge_run(case, usage, check, size, unread)
                if result.verdict is Verdict.WA and not (size or unread or result.advice):
                    result = self._with_empty_file(result)
                if case.keeps_output and (result.is_unchecked or not result.accepted):
                    output.seek(0)
                    result = replace(result, output=output.read(KEPT_OUTPUT_BYTES))
                return replace(result, output_digest=stream_checksum(output))
            missing = CheckerResult(None, f"it did not write {self._task.streams.output_name}")
            return self._judge_run(case, usage, lambda: missing, size, unread)

    def _with_empty_file(self, result: CaseResult) -> CaseResult:
        """Name the output file that a solution opened and left empty, if there is one."""
        own = self._task.streams.output_name
        names = (name for name in self._written() if name == own or OUTPUT_NAME.fullmatch(name))
        if not (name := next(names, "")):
            return result
        detail = f"{result.detail}; it left {printable(name)} empty"
        return replace(
            result, detail=detail, advice="write the answer, and flush or close the file"
        )

    def _check(self, case: Case, output: BinaryIO, checker: OutputChecker) -> CheckerResult:
        if not (token := self._task.streams.token.encode()):
            return checker.check(case, output)
        output.seek(0)
        if output.read(len(token) + 1) != token + b"\n":
            return CheckerResult(None, "it printed something itself, which only the grader may")
        with tempfile.TemporaryFile(dir=self.sandbox.folder.parent) as rest:
            shutil.copyfileobj(output, rest)
            return checker.check(case, rest)

    def judge(
        self, case: Case, usage: Measurement, check: Callable[[], CheckerResult]
    ) -> CaseResult:
        """Judge a run by how it ended and by the result of `check`, and explain any failure."""
        self.sandbox.probe_disk_if_due()
        return self._judge_run(case, usage, check)

    def _judge_run(
        self,
        case: Case,
        usage: Measurement,
        check: Callable[[], CheckerResult],
        output_bytes: int = 0,
        unread: Sequence[str] = (),
    ) -> CaseResult:
        """Judge a run by how it ended and by `check`, and explain a failure.

        `unread` names the files that it wrote and that were not judged.
        """
        task = self._task.with_case_limits(case, self._language)
        result = judge_run(case, usage, output_bytes, check, task, self.program)
        if result.verdict in (Verdict.RE, Verdict.WA):
            refuse_machines_fault(usage, self.sandbox.read_stdout(2000), task.limits)
        if result.passed:
            result = replace(result, detail=printable(result.detail))
        else:
            result = explain(result, task, self.program, unread)
        return replace(result, usage=replace(usage, stderr_tail=b""))  # too large to keep

    @contextlib.contextmanager
    def _output(self) -> Iterator[tuple[BinaryIO | None, list[str]]]:
        """Open standard output or, if that is empty or not the task's way, the output file.

        With it come the names of the files that may have been meant instead.
        """
        streams, folder = self._task.streams, self.sandbox.folder
        created = self._written()
        output_files = self._output_files(created) if created else []
        written = [name for name in created if read_plain_file(folder / name, 1)]
        prefers_file = streams.takes_any_output and output_files
        if streams.stdout and self.sandbox.stdout_size() and not prefers_file:
            with self.sandbox.open_stdout() as output:
                yield output, [name for name in output_files if name in written]
        elif output_files:
            with open_written_text(folder / output_files[0]) as output:
                yield output, []
        elif streams.stdout:
            yield BytesIO(), written
        else:
            printed = ["standard output"] if self.sandbox.stdout_size() else []
            yield None, written or printed

    def _written(self) -> list[str]:
        with contextlib.suppress(OSError):
            entries = os.scandir(self.sandbox.folder)
            files = (entry.name for entry in entries if entry.is_file(follow_symlinks=False))
            return sorted(name for name in files if name not in self._given)
        return []

    def _output_files(self, written: Sequence[str]) -> list[str]:
        """List the files that may be its output, the likeliest first."""
        streams, folder = self._task.streams, self.sandbox.folder
        named = [name for name in written if name.lower() == streams.output_name.lower()]
        if not streams.takes_any_output:
            return named
        stems = {Path(name).stem.lower() for name in self._input_names}
        others = [name for name in written if OUTPUT_NAME.fullmatch(name)]
        paired = [name for name in others if Path(name).stem.lower() in stems]
        # A file under any other name may be its log.
        likely = [*named, *paired, *([] if self.sandbox.stdout_size() else others)]
        return [name for name in likely if read_plain_file(folder / name, 1)]


def _sources_of(program: Program, task: Task) -> list[bytes]:
    if not program.origin:
        return []
    code = program.origin.code
    own = [text for each in languages_for(code.main)[:1] for text in _files_of(each, code)]
    kits = (text for stub in task.rules.stubs.values() for text in stub.files.values())
    return [program.origin.text, *own, *kits]


def _files_of(language: Language, code: Code) -> Iterable[bytes]:
    with contextlib.suppress(GraderError, OSError):  # it may have been moved since it was built
        return language.gather(code, ()).files.values()
    return ()


def _copy_without_junk(source: Path, target: Path) -> None:
    """Copy a file or a folder. Loaders pass over hidden files, so their links are unchecked."""
    if is_junk(source.name):
        return
    if not source.is_dir():
        shutil.copy(source, target)
        return
    target.mkdir(exist_ok=True)
    for path in source.iterdir():
        _copy_without_junk(path, target / path.name)
