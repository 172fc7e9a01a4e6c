"""Choosing whether to define ONLINE_JUDGE, for a task with named files and an unknown judge.

Solutions guard their file handling with that macro in both directions, and their text does not
show reliably which way. So both builds are tried on a few inputs. No answer is looked at.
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
from grader.sandbox.ulimits import stack_bytes
from grader.sandbox.untrusted_files import link_into, read_plain_file
from grader.sandbox.workspace import Workspace
from grader.system.measurement import HardLimits, Redirects, retry_if_starved
from grader.task.task import MIB, Task

NOT_DEFINED_NOTE = "Built without ONLINE_JUDGE, since the task has named files."


class FileUse(IntEnum):
    """How far a program is seen to use the task's input and output."""

    NONE = 0
    WRITES = 1  # it leaves an output in the right place
    READS_AND_WRITES = 2  # and that output depends on the input


def task_for_guarded_source(
    build: Callable[[Task], Program], task: Task, workspace: Workspace
) -> Task:
    """Return the task with the macro defined, unless the source works better without it."""
    defined, undefined = (
        replace(task, rules=replace(task.rules, judge_defines_macro=choice))
        for choice in (True, False)
    )
    cases = sorted(
        (case for case in task.cases if case.input.is_file()), key=lambda case: case.size
    )
    if not cases:  # most judges with named files do not define it
        return undefined
    # The smallest input usually decides. The others help if its output is that of no input.
    inputs = [cases[index].input for index in sorted({0, len(cases) // 2, len(cases) - 1})]

    def rank(variant: Task) -> int:
        try:
            program = build(variant)
        except CompileLimitError:
            raise
        except CompileError:
            return -1
        return retry_if_starved(lambda: _file_use(program, inputs, task, workspace))

    with_macro = rank(defined)
    if with_macro == FileUse.READS_AND_WRITES or with_macro >= rank(undefined):
        return defined
    return undefined


def _file_use(program: Program, inputs: list[Path], task: Task, workspace: Workspace) -> FileUse:
    with workspace.sandbox(program.visible) as sandbox:
        empty = Path(os.devnull)
        baseline, use = _output(program, empty, task, sandbox), FileUse.NONE
        for given in inputs:
            if output := _output(program, given, task, sandbox):
                # A program that reads nothing may print unset memory, which differs on each run.
                if output != baseline and baseline == _output(program, empty, task, sandbox):
                    return FileUse.READS_AND_WRITES
                use = FileUse.WRITES
        return use


def _output(program: Program, given: Path, task: Task, sandbox: Sandbox) -> bytes:
    """Run the program, and return the start of its output. A run that fails has none."""
    streams, limits = task.streams, task.limits
    sandbox.clear()
    link_into(sandbox.folder, program.neighbours, but=(*streams.input_names, streams.output_name))
    stdin = sandbox.inbox / "input"
    for place in (stdin, *(sandbox.folder / name for name in streams.input_names)):
        with given.open("rb") as source, place.open("wb") as copy:
            shutil.copyfileobj(source, copy)
    file_bytes = max(limits.output_bytes, stdin.stat().st_size)
    hard_limits = HardLimits(
        cpu_seconds=limits.cpu_seconds,
        wall_seconds=limits.wall_seconds,
        memory_bytes=2 * limits.memory_bytes + RUNTIME_OVERHEAD_BYTES,
        stack_bytes=program.stack_bytes or stack_bytes(2 * limits.memory_bytes),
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
