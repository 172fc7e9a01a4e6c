"""Judging a solution whose standard streams are crossed with an interactor's."""

from dataclasses import dataclass, replace
from pathlib import Path

from grader.sandbox.folders import open_plain_file
from grader.sandbox.runs import Measurement, Redirects
from grader.task.kinds import HELPER_SECONDS
from grader.task.task import Case, Limits
from grader.tasktypes.checkers import OutputChecker
from grader.tasktypes.interaction import FifoPair, Interaction, wait_for_interaction
from grader.tasktypes.protocols import (
    KATTIS_ACCEPTED,
    TESTLIB_OK,
    TESTLIB_POINTS,
    KattisValidator,
    ProgramChecker,
)
from grader.tasktypes.solution_process import SolutionProcess
from grader.verdicts.verdict import CheckerResult, Outcome


@dataclass(frozen=True)
class InteractiveJudge:
    """A Kattis validator has the last word. After a testlib interactor, `checker` has it."""

    limits: Limits
    process: SolutionProcess
    fifos: FifoPair
    interactor: ProgramChecker
    checker: OutputChecker | None

    def __call__(self, case: Case) -> Outcome:
        interaction = self._interact(case, extra_seconds=0)
        if interaction.is_delayed_by_manager(self.limits):
            interaction = self._interact(case, extra_seconds=HELPER_SECONDS)
        interaction.check_manager_exit(
            self.interactor.process, self.interactor.exit_codes, case.name
        )
        usage, manager_usage = interaction.usage, interaction.manager
        ended_first = usage.stopped_for == "cancelled" or manager_usage.ended_at < usage.ended_at
        if ended_first and not manager_usage.stopped_for and self._is_final(manager_usage):
            # What it did after a rejection is only a consequence.
            seconds = min(usage.cpu_seconds, self.limits.cpu_seconds)
            usage = replace(
                usage, exit_code=0, stopped_for="", cpu_seconds=seconds, stderr_tail=b""
            )

        def checker_result() -> CheckerResult:
            own = self.interactor.checker_result(manager_usage, case)
            if not (self.checker and manager_usage.exit_code == TESTLIB_OK):
                return own
            with open_plain_file(self._log) as log:
                return self.checker.check(case, log)

        return self.process.judge(usage, checker_result)

    @property
    def _log(self) -> Path:
        return self.interactor.process.runner.folder / "log"

    def _is_final(self, usage: Measurement) -> bool:
        is_kattis = isinstance(self.interactor, KattisValidator)
        content = (KATTIS_ACCEPTED,) if is_kattis else (TESTLIB_OK, TESTLIB_POINTS)
        return usage.exit_code not in content

    def _interact(self, case: Case, extra_seconds: float) -> Interaction:
        fifos, process = self.fifos, self.interactor.process
        fifos.renew()
        if isinstance(self.interactor, KattisValidator):
            arguments = self.interactor.arguments(case)
        else:
            input_file, answer = self.interactor.set_up(case)
            arguments = [input_file, self._log, answer]
        own = Redirects(
            channels=((0, fifos.to_solution), (1, fifos.from_solution)), is_interactive=True
        )
        far = fifos.manager_side
        crossed = Redirects(
            channels=((1, far.to_solution), (0, far.from_solution)), is_interactive=True
        )
        self.process.start_interactive(case, [], own, extra_seconds)
        process.start(arguments, crossed, waiting=self.limits.wall_seconds + extra_seconds)
        solutions = [self.process.runner]
        return wait_for_interaction(
            process.runner, solutions, [fifos], self._is_final, self.limits, on_streams=True
        )
