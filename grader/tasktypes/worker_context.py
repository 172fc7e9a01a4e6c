"""Provides each worker thread with the sandboxes, pipes and folders for judging cases."""

from __future__ import annotations

import contextlib
import tempfile
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from grader.languages.executable import Program
from grader.sandbox.workspace import Workspace
from grader.system.fifos import FifoPair, LoggedFifoPair
from grader.system.host import system
from grader.system.pipes import Listener, PipePair
from grader.task.programs import CheckerProgram, Comparison
from grader.task.task import Task
from grader.tasktypes.checkers import ComparisonChecker, OutputChecker
from grader.tasktypes.helpers import HelperProcess, HelperProgram
from grader.tasktypes.solution_process import SolutionProcess
from grader.tasktypes.transcript import Transcript

if TYPE_CHECKING:
    from grader.tasktypes.program_checker import ProgramChecker


class WorkerContext(contextlib.ExitStack):
    """Owns the sandboxes and pipes of one worker thread, and closes them when it exits.

    `helpers` maps a role, such as "checker" or "manager", to the task's program for that role. If a
    `transcript` is given, the solution's output and messages are recorded in it.
    """

    def __init__(
        self,
        task: Task,
        workspace: Workspace,
        helpers: Mapping[str, HelperProgram],
        transcript: Transcript | None = None,
    ) -> None:
        super().__init__()
        self.task = task
        self.program_checkers: list[ProgramChecker] = []
        self._workspace = workspace
        self._helpers = helpers
        self._transcript = transcript

    @cached_property
    def checker(self) -> OutputChecker:
        """The task's output checker, which is opened on first use."""
        if isinstance(self.task.checker, Comparison):
            return ComparisonChecker(self.task.checker)
        return self.open_program_checker("checker", self.task.checker)

    def open_program_checker(
        self,
        role: str,
        settings: CheckerProgram,
        pipe_pairs: Sequence[FifoPair | PipePair] = (),
        least_seconds: float = 0,
    ) -> ProgramChecker:
        """Open the task's program for `role`, such as "checker", so that it can give verdicts.

        `settings` says how the program reports a verdict.
        """
        process = self.open_helper(role, pipe_pairs, least_seconds)
        from grader.tasktypes.protocols import PROTOCOLS

        self.program_checkers.append(PROTOCOLS[settings.protocol](process, settings))
        return self.program_checkers[-1]

    def open_helper(
        self, role: str, pipe_pairs: Sequence[FifoPair | PipePair] = (), least_seconds: float = 0
    ) -> HelperProcess:
        """Open a sandbox for the task's program for `role`, such as "checker" or "manager".

        The program can use `pipe_pairs`, and its time limit is at least `least_seconds`.
        """
        helper = self._helpers[role]
        folders = (folder for pipes in pipe_pairs for folder in pipes.manager_pipes.visible)
        sandbox = self.enter_context(
            self._workspace.open_sandbox([*helper.program.visible, *folders])
        )
        return HelperProcess(helper, sandbox, max(self.task.limits.checker_seconds, least_seconds))

    def open_solution(
        self, program: Program, pipes: FifoPair | PipePair | None = None, number: int = 0
    ) -> SolutionProcess:
        """Open a sandbox for one process of the solution, with access to `pipes`."""
        visible = [*program.visible, *pipes.visible] if pipes else program.visible
        sandbox = self.enter_context(self._workspace.open_sandbox(visible))
        process = SolutionProcess(self.task, program, sandbox)
        if self._transcript:
            sandbox.on_finish = partial(process.record_run, self._transcript, number)
        return process

    def make_fifo_pair(self, number: int = 0) -> FifoPair:
        """Create the named pipes for the solution process with index `number`."""
        if not (listener := self._make_message_logger(number)):
            return FifoPair(self.make_folder())
        pipes = LoggedFifoPair(self.make_folder(), self.make_folder(), listener)
        self.callback(pipes.close)
        return pipes

    def make_pipe_pair(self) -> FifoPair | PipePair:
        """Create the pipes for a solution's standard input and output.

        On Linux they are named pipes, because they must be opened by path from inside the sandbox.
        """
        if system.has_supervisor:
            return self.make_fifo_pair()
        pipes = PipePair(self._make_message_logger(0))
        self.callback(pipes.close)
        return pipes

    def _make_message_logger(self, process_index: int) -> Listener | None:
        if self._transcript and self._transcript.logs_interaction:
            return partial(self._transcript.add_message, process_index)
        return None

    def make_folder(self) -> Path:
        """Create a new, empty folder in the workspace's scratch folder."""
        return Path(tempfile.mkdtemp(dir=self._workspace.scratch))
