"""Runs a solution on a test case in a sandbox, and judges the result."""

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
from grader.common.disk import converting_disk_full_errors
from grader.common.errors import GraderError
from grader.common.text import printable
from grader.files.entries import is_junk
from grader.languages import languages_for
from grader.languages.executable import Program
from grader.languages.io_files import OUTPUT_NAME, candidate_input_names
from grader.languages.language import Language
from grader.sandbox.sandbox import Sandbox
from grader.sandbox.untrusted_files import (
    copy_plain_files,
    link_files_into_folder,
    open_output_text,
    open_plain_file,
    read_plain_file,
)
from grader.system.measurement import Measurement, Redirects
from grader.task.cases import Case
from grader.task.programs import ProgramFiles
from grader.task.task import Task
from grader.tasktypes.checkers import ComparisonChecker, OutputChecker
from grader.tasktypes.transcript import KEPT_OUTPUT_BYTES, CapturedRun, Transcript
from grader.verdicts.explain import explain_failure, raise_if_machine_fault
from grader.verdicts.verdict import (
    CaseResult,
    CheckerResult,
    Verdict,
    compute_hard_limits,
    judge_run,
)

# The input is provided under every file name that the solution may read. The solution may also
# write to one of those names, so this many get separate copies. The rest are hard links.
MAX_INPUT_COPIES = 8


class SolutionProcess:
    """Runs a solution on one case after another, reusing the same sandbox."""

    def __init__(self, task: Task, program: Program, sandbox: Sandbox) -> None:
        self.sandbox = sandbox
        self.program = program
        self._task = task
        self._provided_names: set[str] = set()
        languages = languages_for(program.origin.code.main) if program.origin else []
        self._language = languages[0].key if languages else ""
        self._input_names = list(task.streams.input_names)
        if task.streams.takes_any_input:
            self._input_names = candidate_input_names(
                _read_solution_and_stub_sources(program, task), self._input_names
            )

    def record_run(self, transcript: Transcript, process: int, usage: Measurement) -> None:
        """Add the last run's output to `transcript`, and copy its files if --keep asks for them."""
        outputs = {}
        for output_name in (
            "standard output",
            *self._rank_output_files(self._list_created_files())[:1],
        ):
            is_file = output_name != "standard output"
            path = self.sandbox.folder / output_name
            with open_plain_file(path) if is_file else self.sandbox.open_stdout() as output:
                if head := output.read(KEPT_OUTPUT_BYTES):
                    outputs[output_name] = head, output.seek(0, os.SEEK_END)
        transcript.runs.append(CapturedRun(process, self.sandbox.argv, outputs, usage.stderr_tail))
        if keep_folder := transcript.save_folder:
            suffix = f"-{len(transcript.runs)}" if transcript.runs[1:] else ""
            with converting_disk_full_errors(keep_folder), self.sandbox.open_stdout() as output:
                copy_plain_files(self.sandbox.folder, keep_folder / f"folder{suffix}")
                (keep_folder / f"stderr{suffix}").write_bytes(usage.stderr_tail)
                with (keep_folder / f"stdout{suffix}").open("wb") as copy:
                    shutil.copyfileobj(output, copy)

    def _prepare_folder(self, case: Case, *, reuse_input_copies: bool = False) -> int:
        """Empty the working folder, and copy in the task's extra files. Return their total size."""
        folder, streams = self.sandbox.folder, self._task.streams
        extra_files = [] if self.program.origin else list(self._task.rules.included)
        extra_files += case.files.iterdir() if case.files else ()
        self.sandbox.clear(reuse_input_copies=reuse_input_copies and not extra_files)
        for path in extra_files:
            _copy_without_junk(path, folder / path.name)
        self._provided_names = {path.name for path in extra_files}
        size = sum(path.stat().st_size for path in folder.rglob("*")) if extra_files else 0
        link_files_into_folder(
            folder, self.program.neighbours, but=(*self._input_names, streams.output_name)
        )
        return size

    def run_on_case(self, case: Case, *arguments: str) -> Measurement:
        """Run the solution on a case, with the input on stdin or in files as the task specifies.

        The caller must judge the result with a method of this class, such as `judge_output`. That
        detects a full disk, which would otherwise look like the solution's fault.
        """
        streams, folder, program = self._task.streams, self.sandbox.folder, self.program
        provided_bytes = self._prepare_folder(case, reuse_input_copies=True)
        names = self._input_names
        self.sandbox.copy_input(case.input, names[:MAX_INPUT_COPIES])
        for name in names[MAX_INPUT_COPIES:]:
            with contextlib.suppress(FileExistsError):  # where letter case is ignored
                os.link(folder / names[MAX_INPUT_COPIES - 1], folder / name)
        self._provided_names.update(names)
        provided_bytes += len(names) * case.size
        stdin = (
            self.sandbox.add_read_only_file(case.input, "input")
            if streams.stdin
            else Path(os.devnull)
        )
        return self.sandbox.run(
            [*program.argv, *case.arguments, *arguments],
            compute_hard_limits(
                self._task.with_case_limits(case, self._language), program, provided_bytes
            ),
            Redirects(stdin),
            program.path,
            program.variables,
            probe_disk=False,  # the disk is checked when the run is judged
        )

    def start_interactive(
        self,
        case: Case,
        arguments: Sequence[str],
        redirects: Redirects,
        extra_seconds: float,
        processes: int = 1,
    ) -> None:
        """Start the solution for an interactive case, and return without waiting for it.

        It gets no input file, only its pipes. `extra_seconds` is added to its wall time limit.
        """
        hard_limits = compute_hard_limits(self._task, self.program, self._prepare_folder(case))
        hard_limits = replace(
            hard_limits,
            wall_seconds=hard_limits.wall_seconds + extra_seconds,
            # Poll less often, so that many processes cost no more to watch than one.
            poll_seconds=hard_limits.poll_seconds * processes,
        )
        argv = [*self.program.argv, *case.arguments, *arguments]
        self.sandbox.start(argv, hard_limits, redirects, self.program.path, self.program.variables)

    def judge_output(self, case: Case, usage: Measurement, checker: OutputChecker) -> CaseResult:
        """Judge a run by its standard output or its output file.

        A full disk can truncate an output, so the disk is checked too. That check is skipped if the
        output equals the expected answer.
        """
        if not isinstance(checker, ComparisonChecker):  # another checker may store the output
            self.sandbox.check_disk_once_per_run()
        is_right = False
        try:
            result = self._open_and_judge_output(case, usage, checker)
            is_right = result.accepted and case.is_checked
            return result
        finally:
            if not is_right:
                self.sandbox.check_disk_once_per_run()

    def _open_and_judge_output(
        self, case: Case, usage: Measurement, checker: OutputChecker
    ) -> CaseResult:
        with self._open_output() as (output, ignored_outputs):
            size = output.seek(0, os.SEEK_END) if output else 0
            if output:
                check = partial(self._check_output, case, output, checker)
                result = self._judge_run(case, usage, check, size, ignored_outputs)
                if result.verdict is Verdict.WA and not (size or ignored_outputs or result.advice):
                    result = self._with_empty_file_hint(result)
                if case.keeps_output and (result.is_unchecked or not result.accepted):
                    output.seek(0)
                    result = replace(result, output=output.read(KEPT_OUTPUT_BYTES))
                # Wrong outputs are compared between students, who use white space differently.
                ignored = b" \t\r\n" if result.verdict is Verdict.WA else b""
                return replace(result, output_digest=stream_checksum(output, ignored))
            missing = CheckerResult(None, f"it did not write {self._task.streams.output_name}")
            return self._judge_run(case, usage, lambda: missing, size, ignored_outputs)

    def _with_empty_file_hint(self, result: CaseResult) -> CaseResult:
        """Add a hint to a wrong answer if the solution created an output file but left it empty."""
        output_name = self._task.streams.output_name
        names = (
            name
            for name in self._list_created_files()
            if name == output_name or OUTPUT_NAME.fullmatch(name)
        )
        if not (name := next(names, "")):
            return result
        detail = f"{result.detail}; it left {printable(name)} empty"
        return replace(
            result, detail=detail, advice="write the answer, and flush or close the file"
        )

    def _check_output(self, case: Case, output: BinaryIO, checker: OutputChecker) -> CheckerResult:
        """Run the checker on an output, after removing the secret first line if the task has one.

        The task's grader prints that line. If it is not first, the solution printed something
        itself, which is a wrong answer.
        """
        if not (token := self._task.streams.token.encode()):
            return checker.check_output(case, output)
        output.seek(0)
        if output.read(len(token) + 1) != token + b"\n":
            return CheckerResult(
                None, "it printed to standard output, but only the task's grader may"
            )
        with tempfile.TemporaryFile(dir=self.sandbox.folder.parent) as remainder:
            shutil.copyfileobj(output, remainder)
            return checker.check_output(case, remainder)

    def judge_with_check(
        self, case: Case, usage: Measurement, check: Callable[[], CheckerResult]
    ) -> CaseResult:
        """Judge a run by its exit code, time and memory, and by the checker that `check` calls."""
        self.sandbox.check_disk_once_per_run()
        return self._judge_run(case, usage, check)

    def _judge_run(
        self,
        case: Case,
        usage: Measurement,
        check: Callable[[], CheckerResult],
        output_bytes: int = 0,
        ignored_outputs: Sequence[str] = (),
    ) -> CaseResult:
        """Return a run's verdict, with a cause and advice if it failed. `check` runs the checker.

        `ignored_outputs` names the files that the solution wrote but that were not judged.
        """
        task = self._task.with_case_limits(case, self._language)
        result = judge_run(case, usage, output_bytes, check, task, self.program)
        if result.verdict in (Verdict.RE, Verdict.WA):
            raise_if_machine_fault(usage, self.sandbox.read_stdout(2000), task.limits)
        if result.passed:
            result = replace(result, detail=printable(result.detail))
        else:
            result = explain_failure(result, task, self.program, ignored_outputs)
        stderr = b""  # all of it is too large to keep
        if case.keeps_output and usage.stderr_tail and not result.accepted:
            from grader.verdicts.debug_output import extract_debug_output

            stderr = extract_debug_output(result, usage.stderr_tail)
        return replace(result, usage=replace(usage, stderr_tail=stderr))

    @contextlib.contextmanager
    def _open_output(self) -> Iterator[tuple[BinaryIO | None, list[str]]]:
        """Open the output to judge, which is standard output or the solution's output file.

        Yield the stream, or None if a required output file is missing. Also yield the names of
        other non-empty outputs, which the solution may have meant as its answer.
        """
        streams, folder = self._task.streams, self.sandbox.folder
        created = self._list_created_files()
        output_files = self._rank_output_files(created) if created else []
        non_empty_files = [name for name in created if read_plain_file(folder / name, 1)]
        prefers_file = streams.takes_any_output and output_files
        if streams.stdout and self.sandbox.stdout_size() and not prefers_file:
            with self.sandbox.open_stdout() as output:
                yield output, [name for name in output_files if name in non_empty_files]
        elif output_files:
            with open_output_text(folder / output_files[0]) as output:
                yield output, []
        elif streams.stdout:
            yield BytesIO(), non_empty_files
        else:
            printed = ["standard output"] if self.sandbox.stdout_size() else []
            yield None, non_empty_files or printed

    def _list_created_files(self) -> list[str]:
        """Return the sorted names of the regular files that the solution created."""
        with contextlib.suppress(OSError):
            entries = os.scandir(self.sandbox.folder)
            files = (entry.name for entry in entries if entry.is_file(follow_symlinks=False))
            return sorted(name for name in files if name not in self._provided_names)
        return []

    def _rank_output_files(self, created: Sequence[str]) -> list[str]:
        """Return the created files that may be the solution's output, the most likely first."""
        streams, folder = self._task.streams, self.sandbox.folder
        exact_matches = [name for name in created if name.lower() == streams.output_name.lower()]
        if not streams.takes_any_output:
            return exact_matches
        stems = {Path(name).stem.lower() for name in self._input_names}
        output_like = [name for name in created if OUTPUT_NAME.fullmatch(name)]
        paired = [name for name in output_like if Path(name).stem.lower() in stems]
        # If the solution printed something, a file with any other name may be only a log.
        candidates = [*exact_matches, *paired, *([] if self.sandbox.stdout_size() else output_like)]
        return [name for name in candidates if read_plain_file(folder / name, 1)]


def _read_solution_and_stub_sources(program: Program, task: Task) -> list[bytes]:
    """Return the contents of a solution's source files, and of task files compiled with it."""
    if not program.origin:
        return []
    code = program.origin.code
    solution_files = [
        text
        for language in languages_for(code.main)[:1]
        for text in _read_sources_if_present(language, code)
    ]
    stub_files = (text for stub in task.rules.stubs.values() for text in stub.files.values())
    return [program.origin.text, *solution_files, *stub_files]


def _read_sources_if_present(language: Language, code: ProgramFiles) -> Iterable[bytes]:
    with contextlib.suppress(GraderError, OSError):  # it may have been moved since it was built
        return language.read_sources(code, ()).files.values()
    return ()


def _copy_without_junk(source: Path, target: Path) -> None:
    """Copy a file or a folder, skipping hidden files and junk such as __MACOSX.

    Those files were ignored when the task was loaded, so one of them could be an unchecked symlink
    to a private file.
    """
    if is_junk(source.name):
        return
    if not source.is_dir():
        shutil.copy(source, target)
        return
    target.mkdir(exist_ok=True)
    for path in source.iterdir():
        _copy_without_junk(path, target / path.name)
