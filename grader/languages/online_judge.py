"""Decides whether to define ONLINE_JUDGE, for a task that uses named files on an unknown judge.

Some solutions open the files only if the macro is defined, and others only if it is not. The source
does not show reliably which, so both builds are run on a few inputs. Expected answers are not used.
"""

import os
import shutil
from collections.abc import Callable
from dataclasses import replace
from enum import IntEnum
from pathlib import Path

from grader.common.errors import CompileError, CompileLimitError
from grader.languages.executable import RUNTIME_OVERHEAD_BYTES, Program
from grader.sandbox.sandbox import Sandbox
from grader.sandbox.ulimits import choose_stack_limit_bytes
from grader.sandbox.untrusted_files import link_files_into_folder, read_plain_file
from grader.sandbox.workspace import Workspace
from grader.system.measurement import HardLimits, Redirects, retry_if_machine_too_busy
from grader.task.task import MIB, Task

NOT_DEFINED_NOTE = "Built without ONLINE_JUDGE, because the task uses input and output files."


class FileUse(IntEnum):
    """Whether a program wrote the task's output file, and read its input file, in a trial run."""

    NONE = 0
    WRITES = 1  # the program writes its output to the right place
    READS_AND_WRITES = 2  # and that output depends on the input


def decide_online_judge_macro(
    build: Callable[[Task], Program], task: Task, workspace: Workspace
) -> Task:
    """Decide by trial runs whether to define ONLINE_JUDGE for a source that mentions that macro.

    Return the task with the decision in its rules. The macro is defined unless the program is
    better at reading and writing the task's files without it.
    """
    defined, undefined = (
        replace(task, rules=replace(task.rules, judge_defines_macro=choice))
        for choice in (True, False)
    )
    cases = sorted(
        (case for case in task.cases if case.input.is_file()), key=lambda case: case.size
    )
    if not cases:  # most judges with named files do not define it
        return undefined
    # The smallest input usually decides. The others help if it gives the same output as empty
    # input.
    inputs = [cases[index].input for index in sorted({0, len(cases) // 2, len(cases) - 1})]

    def rank(variant: Task) -> int:
        try:
            program = build(variant)
        except CompileLimitError:
            raise
        except CompileError:
            return -1
        return retry_if_machine_too_busy(
            lambda: _observe_file_use(program, inputs, task, workspace)
        )

    rank_with_macro = rank(defined)
    if rank_with_macro == FileUse.READS_AND_WRITES or rank_with_macro >= rank(undefined):
        return defined
    return undefined


def _observe_file_use(
    program: Program, inputs: list[Path], task: Task, workspace: Workspace
) -> FileUse:
    with workspace.open_sandbox(program.visible) as sandbox:
        empty = Path(os.devnull)
        baseline, use = _run_for_output(program, empty, task, sandbox), FileUse.NONE
        for input_path in inputs:
            if output := _run_for_output(program, input_path, task, sandbox):
                # A program that reads nothing may print unset memory, which differs on each run.
                if output != baseline and baseline == _run_for_output(
                    program, empty, task, sandbox
                ):
                    return FileUse.READS_AND_WRITES
                use = FileUse.WRITES
        return use


def _run_for_output(program: Program, input_path: Path, task: Task, sandbox: Sandbox) -> bytes:
    """Run the program on one input, and return its first MiB of output, or b"" if the run fails."""
    streams, limits = task.streams, task.limits
    sandbox.clear()
    link_files_into_folder(
        sandbox.folder, program.neighbours, but=(*streams.input_names, streams.output_name)
    )
    stdin = sandbox.inbox / "input"
    for place in (stdin, *(sandbox.folder / name for name in streams.input_names)):
        with input_path.open("rb") as source, place.open("wb") as copy:
            shutil.copyfileobj(source, copy)
    file_bytes = max(limits.output_bytes, stdin.stat().st_size)
    hard_limits = HardLimits(
        cpu_seconds=limits.cpu_seconds,
        wall_seconds=limits.wall_seconds,
        memory_bytes=2 * limits.memory_bytes + RUNTIME_OVERHEAD_BYTES,
        stack_bytes=program.stack_bytes or choose_stack_limit_bytes(2 * limits.memory_bytes),
        file_bytes=file_bytes,
        folder_bytes=(len(streams.input_names) + 2) * file_bytes,
        tasks=64,
    )
    redirects = Redirects(stdin) if streams.stdin else Redirects()
    usage = sandbox.run(program.argv, hard_limits, redirects, program.path, program.variables)
    if usage.exit_code or usage.stopped_for:
        return b""
    names = [
        name for name in os.listdir(sandbox.folder) if name.lower() == streams.output_name.lower()
    ]
    written = read_plain_file(sandbox.folder / names[0], MIB) if names else b""
    return written or (sandbox.read_stdout(MIB) if streams.stdout else b"")
