"""A solution's process in its sandbox: giving it a case, and judging how it ended."""

import contextlib
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import BinaryIO
from zlib import crc32

from grader.files.entries import is_junk
from grader.languages.program import Program
from grader.sandbox.folders import link_into, open_plain_file
from grader.sandbox.runner import Runner
from grader.sandbox.runs import Measurement, Redirects
from grader.task.task import Case, Task
from grader.tasktypes.checkers import OutputChecker
from grader.tasktypes.transcript import KEPT_OUTPUT_BYTES, CapturedRun, Transcript
from grader.text import printable
from grader.verdicts.explain import explain
from grader.verdicts.machine import refuse_machines_fault
from grader.verdicts.verdict import CaseResult, CheckerResult, Verdict, hard_limits_for, judge_run


class SolutionProcess:
    def __init__(self, task: Task, program: Program, runner: Runner) -> None:
        self.runner = runner
        self.program = program
        self._task = task
        self._given: set[str] = set()

    def record(self, transcript: Transcript, process: int, usage: Measurement) -> None:
        """Keep what the last run printed."""
        outputs = {}
        for place in filter(None, ("standard output", self._task.streams.output_name)):
            is_file = place == self._task.streams.output_name
            path = self.runner.folder / place
            with open_plain_file(path) if is_file else self.runner.open_stdout() as output:
                if start := output.read(KEPT_OUTPUT_BYTES):
                    outputs[place] = start, output.seek(0, os.SEEK_END)
        transcript.runs.append(CapturedRun(process, outputs, usage.stderr_tail))

    def set_up(self, case: Case) -> int:
        """Empty its folder but for the files that the task gives it. Return their size."""
        self.runner.clear()
        folder, streams = self.runner.folder, self._task.streams
        given = [] if self.program.origin else list(self._task.included)
        given += case.files.iterdir() if case.files else ()
        for path in given:
            _copy_without_junk(path, folder / path.name)
        self._given = {path.name for path in given}
        size = sum(path.stat().st_size for path in folder.rglob("*")) if given else 0
        link_into(folder, self.program.neighbours, but=(*streams.input_names, streams.output_name))
        return size

    def run(self, case: Case, *arguments: str) -> Measurement:
        """Run it in an emptied folder, with the input wherever the task promises it."""
        streams, folder, program = self._task.streams, self.runner.folder, self.program
        given_bytes = self.set_up(case)
        if streams.input_names:
            stdin, *aliases = (folder / name for name in streams.input_names)
            shutil.copyfile(case.input, stdin)
            for alias in aliases:
                with contextlib.suppress(FileExistsError):  # where letter case is ignored
                    os.link(stdin, alias)
            self._given.update(streams.input_names)
            given_bytes += case.size
        else:
            stdin = self.runner.deliver(case.input, "input")
        return self.runner.run(
            [*program.argv, *case.arguments, *arguments],
            hard_limits_for(self._task, program, given_bytes),
            Redirects(stdin if streams.stdin else Path(os.devnull)),
            program.path,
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
        self.runner.start(argv, hard_limits, redirects, self.program.path)

    def judge_output(self, case: Case, usage: Measurement, checker: OutputChecker) -> CaseResult:
        """Judge a run by what it printed or wrote."""
        with self._output() as (output, unread):
            size = output.seek(0, os.SEEK_END) if output else 0
            if output:
                result = self.judge(case, usage, lambda: checker.check(case, output), size, unread)
                return replace(result, output_digest=_digest(output))
            missing = CheckerResult(None, f"it did not write {self._task.streams.output_name}")
            return self.judge(case, usage, lambda: missing, size, unread)

    def judge(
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
        result = judge_run(case, usage, output_bytes, check, self._task, self.program)
        if result.verdict in (Verdict.RE, Verdict.WA):
            refuse_machines_fault(usage, self.runner.read_stdout(2000), self._task.limits)
        if result.passed:
            result = replace(result, detail=printable(result.detail))
        else:
            result = explain(result, self._task, self.program, unread)
        return replace(result, usage=replace(usage, stderr_tail=b""))  # too large to keep

    @contextlib.contextmanager
    def _output(self) -> Iterator[tuple[BinaryIO | None, list[str]]]:
        """Open standard output or, if that is empty or not the task's way, the output file.

        With it come the names of the files that may have been meant instead.
        """
        streams, folder = self._task.streams, self.runner.folder
        written = []
        with contextlib.suppress(OSError):
            files = (entry for entry in os.scandir(folder) if entry.is_file(follow_symlinks=False))
            written = sorted(entry.name for entry in files if entry.name not in self._given)
        output_files = [name for name in written if name.lower() == streams.output_name.lower()]
        if streams.stdout and self.runner.read_stdout(1):
            with self.runner.open_stdout() as output:
                yield output, output_files
        elif output_files:
            with open_plain_file(folder / output_files[0]) as output:
                yield output, []
        elif streams.stdout:
            yield BytesIO(), written
        else:
            printed = ["standard output"] if self.runner.read_stdout(1) else []
            yield None, written or printed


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


def _digest(output: BinaryIO) -> int:
    output.seek(0)
    digest = 0
    while block := output.read(1 << 16):
        digest = crc32(block, digest)
    return digest
