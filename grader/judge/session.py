"""A task's own programs, built once, and the judges that are made of them."""

import contextlib
from collections.abc import Callable, Iterator, Sequence

from grader.judge.builder import build_helper
from grader.sandbox.runs import retry_if_starved
from grader.sandbox.workspace import Workspace
from grader.submissions.solutions import Submission
from grader.task.groups import Grade
from grader.task.task import Case, Task
from grader.tasktypes.base import Judge
from grader.tasktypes.group_grader import GroupGrader
from grader.tasktypes.helpers import Helper
from grader.tasktypes.output_only import OutputsJudge
from grader.tasktypes.sandboxes import Sandboxes
from grader.tasktypes.transcript import Transcript
from grader.verdicts.verdict import CaseResult


class Jury:
    def __init__(self, task: Task, workspace: Workspace) -> None:
        self.task = task
        self.workspace = workspace
        self._helpers: dict[str, Helper] = {}

    def with_task(self, task: Task) -> "Jury":
        """For the same task under other limits. What is built for one serves both."""
        other = Jury(task, self.workspace)
        other._helpers = self._helpers
        return other

    def unbuilt_roles(self) -> list[str]:
        """Each must be built before any judge is opened."""
        return [role for role in self.task.programs if role not in self._helpers]

    def build(self, role: str) -> None:
        self._helpers[role] = build_helper(role, self.task.programs[role], self.workspace)

    @contextlib.contextmanager
    def judge(
        self, submission: Submission, transcript: Transcript | None = None
    ) -> Iterator[Judge]:
        """With sandboxes of its own. The thread that opens it must be the one that closes it."""
        with Sandboxes(self.task, self.workspace, self._helpers, transcript) as sandboxes:
            judge = (
                self.task.type.open(submission.program, sandboxes) if submission.program else None
            )
            if self.task.takes_outputs or not judge:
                judge = OutputsJudge(
                    submission.outputs, sandboxes.checker, judge, self.task.is_output_only
                )
            yield judge

    def run_captured(
        self, submission: Submission, case: Case, *, log_interaction: bool = False
    ) -> tuple[CaseResult, Transcript]:
        """Judge one case, and keep what was printed."""

        def attempt() -> tuple[CaseResult, Transcript]:
            transcript = Transcript(log_interaction)
            with self.judge(submission, transcript) as judge:
                return judge(case), transcript

        return retry_if_starved(attempt)

    @contextlib.contextmanager
    def custom_grader(self) -> Iterator[Callable[[Sequence[Grade], Sequence[str]], Grade]]:
        """A Kattis package's program that sums up a group. Its sandbox starts when it is asked."""
        with Sandboxes(self.task, self.workspace, self._helpers) as sandboxes:
            yield GroupGrader(sandboxes)
