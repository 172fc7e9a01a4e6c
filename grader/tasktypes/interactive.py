"""The task type in which the solution talks with an interactor through stdin and stdout."""

from dataclasses import replace
from functools import partial

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.languages.executable import Program
from grader.sandbox.untrusted_files import open_plain_file
from grader.system.measurement import Redirects
from grader.task.cases import Case
from grader.task.programs import CheckerProgram, CheckerProtocol, ProgramFiles
from grader.tasktypes.interaction import Interaction, run_interaction, wait_for_interaction
from grader.tasktypes.program_checker import TESTLIB_OK, ProgramChecker
from grader.tasktypes.task_type import Judge, TaskType
from grader.tasktypes.worker_context import WorkerContext
from grader.verdicts.verdict import CaseResult, CheckerResult


@frozen
class Interactive(TaskType):
    """The task type in which the solution talks with an interactor through stdin and stdout.

    If the task also has a checker, the checker judges the file that the interactor writes.
    """

    interactor: CheckerProgram

    name = "interactive"
    is_interactive = True

    @property
    def unix_only_feature(self) -> str:
        is_uoj = self.interactor.protocol is CheckerProtocol.UOJ
        return "a UOJ interactor, which opens /dev/stdin," if is_uoj else ""

    def programs(self) -> dict[str, ProgramFiles]:
        return {"interactor": self.interactor.code}

    def open_case_judge(self, program: Program, worker: WorkerContext) -> Judge:
        return _InteractiveJudge(self.interactor, program, worker)


@frozen
class MissingInteractor(TaskType):
    """The type of a task that is known to be interactive, but has no interactor yet."""

    name = "interactive"
    is_interactive = True

    def open_case_judge(self, program: Program, worker: WorkerContext) -> Judge:
        raise missing_interactor_error(worker.task.title)


def missing_interactor_error(
    title: str, remedy: str = "write one, and add --interactor FILE"
) -> GraderError:
    return GraderError(
        f"{title} is interactive, so it needs an interactor: a program that reads a test from the"
        " file argv[1], talks with the solution, and exits with 0 only if the solution is right",
        remedy,
    )


class _InteractiveJudge:
    def __init__(self, interactor: CheckerProgram, program: Program, worker: WorkerContext) -> None:
        self._limits = worker.task.limits
        has_checker = isinstance(worker.task.checker, CheckerProgram)
        self._checker = worker.checker if has_checker else None
        self._pipes = worker.make_pipe_pair()
        self._interactor = self._open_interactor(interactor, worker)
        self._process = worker.open_solution(program, self._pipes)
        self._log = self._interactor.process.sandbox.folder / "log"

    def _open_interactor(self, settings: CheckerProgram, worker: WorkerContext) -> ProgramChecker:
        if settings.protocol is not CheckerProtocol.EXIT:
            return worker.open_program_checker("interactor", settings, [self._pipes])
        from grader.tasktypes.exit_code_interactor import ExitCodeInteractor  # few tasks need it

        is_guessed = "interactor_protocol" in worker.task.assumed_keys
        process = worker.open_helper("interactor", [self._pipes])
        return ExitCodeInteractor(process, settings, is_guessed=is_guessed)

    def __call__(self, case: Case) -> CaseResult:
        interaction = run_interaction(
            partial(self._run_interaction_once, case), self._interactor, self._limits, case
        )
        usage, interactor = interaction.usage, interaction.manager
        ended_first = usage.stopped_for == "cancelled" or interactor.ended_at < usage.ended_at
        if (
            ended_first
            and not interactor.stopped_for
            and self._interactor.has_rejected_solution(interactor)
        ):
            # Ignore a crash or a timeout after a rejection, because the rejection caused it.
            seconds = min(usage.cpu_seconds, self._limits.cpu_seconds)
            usage = replace(
                usage, exit_code=0, stopped_for="", cpu_seconds=seconds, stderr_tail=b""
            )

        def check() -> CheckerResult:
            interactor_result = self._interactor.parse_checker_result(interactor, case)
            if interactor.exit_code != TESTLIB_OK:
                return interactor_result
            if self._checker:
                with open_plain_file(self._log) as log:
                    return self._checker.check_output(case, log)
            self._interactor.confirm_acceptance(interactor, case)
            return interactor_result

        result = self._process.judge_with_check(case, usage, check)
        is_users_interactor = self._interactor.settings.protocol is CheckerProtocol.EXIT
        if is_users_interactor and usage.stopped_for == "wall" and result.advice:
            return replace(result, advice=f"{result.advice}; check the interactor for this too")
        return result

    def _run_interaction_once(self, case: Case, extra_seconds: float) -> Interaction:
        pipes, side, interactor = self._pipes, self._pipes.manager_pipes, self._interactor.process
        pipes.recreate_pipes()
        arguments = self._interactor.prepare_interactor_arguments(case, self._log)
        solution_channels = ((0, pipes.to_solution), (1, pipes.from_solution))
        interactor_channels = ((1, side.to_solution), (0, side.from_solution))
        self._process.start_interactive(
            case, [], Redirects(channels=solution_channels, is_interactive=True), extra_seconds
        )
        interactor.start_program(
            arguments,
            Redirects(channels=interactor_channels, is_interactive=True),
            waiting=self._limits.wall_seconds + extra_seconds,
        )
        return wait_for_interaction(
            interactor.sandbox,
            [self._process.sandbox],
            [pipes],
            self._interactor.has_rejected_solution,
            self._limits,
            on_streams=True,
        )
