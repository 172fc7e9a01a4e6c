"""A task's own programs, built once, and the judges that are made of them."""

import contextlib
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from grader.languages.program import Program
from grader.sandbox.runs import Redirects, retry_if_starved
from grader.sandbox.workspace import Workspace
from grader.submissions.solutions import Submission
from grader.task.groups import WORST_FIRST, Grade
from grader.task.kinds import (
    HELPER_SECONDS,
    Batch,
    CheckerProgram,
    CheckerProtocol,
    Code,
    Communication,
    Interactive,
    LineComparison,
    TwoSteps,
    WordComparison,
)
from grader.task.task import Case, Task
from grader.tasktypes.batch import BatchJudge
from grader.tasktypes.checkers import LineChecker, OutputChecker, WordChecker
from grader.tasktypes.communication import CommunicationJudge
from grader.tasktypes.helpers import Helper, HelperProcess, build_helper
from grader.tasktypes.interaction import FifoPair
from grader.tasktypes.interaction_log import LoggedFifoPair
from grader.tasktypes.interactive import InteractiveJudge
from grader.tasktypes.output_only import OutputsJudge
from grader.tasktypes.protocols import PROTOCOLS, CmsChecker, KattisValidator
from grader.tasktypes.solution_process import SolutionProcess
from grader.tasktypes.transcript import Transcript
from grader.tasktypes.two_steps import MultiPassJudge, TwoStepJudge
from grader.text import shortened
from grader.verdicts.verdict import Outcome

GRADER_REPLY = re.compile(rf"\s*({'|'.join(WORST_FIRST)})\s+(-?\d{{1,15}}(?:\.\d*)?)\s*")

# Judges one submission on one case at a time.
Judge = Callable[[Case], Outcome]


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
        return [role for role in _code_by_role(self.task) if role not in self._helpers]

    def build(self, role: str) -> None:
        self._helpers[role] = build_helper(role, _code_by_role(self.task)[role], self.workspace)

    @contextlib.contextmanager
    def judge(
        self, submission: Submission, transcript: Transcript | None = None
    ) -> Iterator[Judge]:
        """With sandboxes of its own. The thread that opens it must be the one that closes it."""
        with contextlib.ExitStack() as stack:
            bench = _Bench(self.task, self.workspace, self._helpers, stack, transcript)
            checker = bench.checker()
            judge = bench.judge(submission.program, checker) if submission.program else None
            if self.task.takes_outputs or not judge:
                judge = OutputsJudge(submission.outputs, checker, judge, self.task.is_output_only)
            yield judge

    def run_captured(
        self, submission: Submission, case: Case, *, log_interaction: bool = False
    ) -> tuple[Outcome, Transcript]:
        """Judge one case, and keep what was printed."""

        def attempt() -> tuple[Outcome, Transcript]:
            transcript = Transcript(log_interaction)
            with self.judge(submission, transcript) as judge:
                return judge(case), transcript

        return retry_if_starved(attempt)

    @contextlib.contextmanager
    def custom_grader(self) -> Iterator[Callable[[Sequence[Grade], Sequence[str]], Grade]]:
        """A Kattis package's program that sums up a group. Its sandbox starts when it is asked."""
        with contextlib.ExitStack() as stack:
            bench = _Bench(self.task, self.workspace, self._helpers, stack)
            started: list[HelperProcess] = []

            def grade(grades: Sequence[Grade], flags: Sequence[str]) -> Grade:
                if not started:
                    started.append(bench.process("grader", HELPER_SECONDS))
                return retry_if_starved(lambda: _ask_grader(started[0], grades, flags))

            yield grade


def _code_by_role(task: Task) -> dict[str, Code]:
    roles = {}
    if isinstance(task.checker, CheckerProgram):
        roles["checker"] = task.checker.code
    if isinstance(task.kind, Communication):
        roles["manager"] = task.kind.manager
    if isinstance(task.kind, Interactive):
        roles["interactor"] = task.kind.interactor.code
    if task.tree and task.tree.grader:
        roles["grader"] = task.tree.grader
    return roles


def _ask_grader(process: HelperProcess, grades: Sequence[Grade], flags: Sequence[str]) -> Grade:
    process.runner.clear()
    question = process.runner.inbox / "grades"
    question.write_text("".join(f"{verdict} {score}\n" for verdict, score in grades))
    process.check_exit(process.run(flags, Redirects(question)), [0], "a group")
    reply = process.runner.read_stdout(1000).decode(errors="replace")
    if not (grade := GRADER_REPLY.fullmatch(reply)):
        shown = shortened(reply.strip(), 40)
        raise process.fault(f"it printed {shown!r}, not a verdict and a score", "a group")
    return grade[1], float(grade[2])


class _Bench:
    """Opens the sandboxes that one judge needs. They close with `stack`."""

    def __init__(
        self,
        task: Task,
        workspace: Workspace,
        helpers: dict[str, Helper],
        stack: contextlib.ExitStack,
        transcript: Transcript | None = None,
    ) -> None:
        self._transcript = transcript
        self._task = task
        self._workspace = workspace
        self._helpers = helpers
        self._stack = stack

    def process(
        self, role: str, seconds: float, fifo_pairs: Sequence[FifoPair] = ()
    ) -> HelperProcess:
        helper = self._helpers[role]
        visible = [
            *helper.program.visible,
            *(str(fifos.manager_side.folder) for fifos in fifo_pairs),
        ]
        runner = self._stack.enter_context(self._workspace.runner(visible))
        return HelperProcess(helper, runner, seconds)

    def checker(self) -> OutputChecker:
        match self._task.checker:
            case LineComparison():
                return LineChecker()
            case WordComparison():
                return WordChecker()
            case program:
                return PROTOCOLS[program.protocol](
                    self.process("checker", program.seconds), program
                )

    def judge(self, program: Program, checker: OutputChecker) -> Judge:
        task, validator = self._task, checker
        judge: Judge
        match task.kind:
            case Batch():
                judge = BatchJudge(self._process(program), checker)
            case TwoSteps():
                judge = TwoStepJudge(self._process(program), checker, self._folder())
            case Communication() as kind:
                fifo_pairs = [self._fifos(number) for number in range(kind.processes)]
                solutions = [self._process(program, fifos, n) for n, fifos in enumerate(fifo_pairs)]
                seconds = max(kind.processes * (task.limits.cpu_seconds + 1), HELPER_SECONDS)
                settings = CheckerProgram(kind.manager, CheckerProtocol.CMS)
                manager = CmsChecker(self.process("manager", seconds, fifo_pairs), settings)
                judge = CommunicationJudge(
                    kind, task.limits, solutions, fifo_pairs, manager, checker
                )
            case Interactive(settings):
                fifos = self._fifos(0)
                process = self.process("interactor", settings.seconds, [fifos])
                validator = interactor = PROTOCOLS[settings.protocol](process, settings)
                after = checker if isinstance(task.checker, CheckerProgram) else None
                solution = self._process(program, fifos)
                judge = InteractiveJudge(task.limits, solution, fifos, interactor, after)
        if task.passes > 1 and isinstance(validator, KattisValidator):
            return MultiPassJudge(judge, validator, task.passes, self._folder())
        return judge

    def _process(
        self, program: Program, fifos: FifoPair | None = None, number: int = 0
    ) -> SolutionProcess:
        visible = [*program.visible, str(fifos.folder)] if fifos else program.visible
        runner = self._stack.enter_context(self._workspace.runner(visible))
        process = SolutionProcess(self._task, program, runner)
        if self._transcript:
            runner.on_finish = partial(process.record, self._transcript, number)
        return process

    def _fifos(self, number: int) -> FifoPair:
        if not (self._transcript and self._transcript.logs_interaction):
            return FifoPair(self._folder())
        fifos = LoggedFifoPair(self._folder(), self._folder(), number, self._transcript)
        self._stack.callback(fifos.close)
        return fifos

    def _folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._workspace.scratch))
