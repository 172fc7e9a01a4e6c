"""Opening the sandboxes, pipes and folders that a task type asks for."""

import contextlib
import tempfile
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path

from grader.languages.executable import Program
from grader.sandbox.workspace import Workspace
from grader.system.fifos import FifoPair, LoggedFifoPair
from grader.system.host import system
from grader.system.pipes import Listener, PipePair
from grader.task.programs import CheckerProgram, Comparison
from grader.task.task import Task
from grader.tasktypes.checkers import ComparisonChecker, OutputChecker
from grader.tasktypes.helpers import Helper, HelperProcess
from grader.tasktypes.protocols import PROTOCOLS, ProgramChecker
from grader.tasktypes.solution_process import SolutionProcess
from grader.tasktypes.transcript import Transcript


class WorkerContext(contextlib.ExitStack):
    """What one worker judges cases in. All of it is closed when this context ends.

    `helpers` are the task's own programs, by their roles. A `transcript` keeps what the solution
    prints and is told.
    """

    def __init__(
        self,
        task: Task,
        workspace: Workspace,
        helpers: Mapping[str, Helper],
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
        """The task's checker."""
        if isinstance(self.task.checker, Comparison):
            return ComparisonChecker(self.task.checker)
        return self.program_checker("checker", self.task.checker)

    def program_checker(
        self,
        role: str,
        settings: CheckerProgram,
        pipe_pairs: Sequence[FifoPair | PipePair] = (),
        least_seconds: float = 0,
    ) -> ProgramChecker:
        """Open a helper that speaks a checker's protocol."""
        process = self.helper(role, pipe_pairs, least_seconds)
        self.program_checkers.append(PROTOCOLS[settings.protocol](process, settings))
        return self.program_checkers[-1]

    def helper(
        self, role: str, pipe_pairs: Sequence[FifoPair | PipePair] = (), least_seconds: float = 0
    ) -> HelperProcess:
        helper = self._helpers[role]
        folders = (each for pipes in pipe_pairs for each in pipes.manager_side.visible)
        sandbox = self.enter_context(self._workspace.sandbox([*helper.program.visible, *folders]))
        return HelperProcess(helper, sandbox, max(self.task.limits.checker_seconds, least_seconds))

    def solution(
        self, program: Program, pipes: FifoPair | PipePair | None = None, number: int = 0
    ) -> SolutionProcess:
        visible = [*program.visible, *pipes.visible] if pipes else program.visible
        sandbox = self.enter_context(self._workspace.sandbox(visible))
        process = SolutionProcess(self.task, program, sandbox)
        if self._transcript:
            sandbox.on_finish = partial(process.record, self._transcript, number)
        return process

    def fifo_pair(self, number: int = 0) -> FifoPair:
        """Make the named pipes for the solution's process of that number."""
        if not (listener := self._listener(number)):
            return FifoPair(self.folder())
        pipes = LoggedFifoPair(self.folder(), self.folder(), listener)
        self.callback(pipes.close)
        return pipes

    def pipe_pair(self) -> FifoPair | PipePair:
        """Make the pipes for a solution's standard streams. A supervisor opens them by name."""
        if system.has_supervisor:
            return self.fifo_pair()
        pipes = PipePair(self._listener(0))
        self.callback(pipes.close)
        return pipes

    def _listener(self, number: int) -> Listener | None:
        if self._transcript and self._transcript.logs_interaction:
            return partial(self._transcript.add_message, number)
        return None

    def folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._workspace.scratch))
