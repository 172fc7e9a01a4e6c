"""Judging processes of a solution that talk with a manager, as CMS does."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass

from grader.sandbox.runs import Redirects
from grader.task.kinds import HELPER_SECONDS, Communication
from grader.task.task import Case, Limits
from grader.tasktypes.checkers import OutputChecker
from grader.tasktypes.interaction import FifoPair, Interaction, wait_for_interaction
from grader.tasktypes.protocols import CmsChecker
from grader.tasktypes.solution_process import SolutionProcess
from grader.verdicts.verdict import CheckerResult, Outcome


@dataclass(frozen=True)
class CommunicationJudge:
    kind: Communication
    limits: Limits
    processes: Sequence[SolutionProcess]
    fifo_pairs: Sequence[FifoPair]
    manager: CmsChecker
    checker: OutputChecker

    def __call__(self, case: Case) -> Outcome:
        interaction = self._interact(case, extra_seconds=0)
        if interaction.is_delayed_by_manager(self.limits):
            interaction = self._interact(case, extra_seconds=HELPER_SECONDS)
        interaction.check_manager_exit(self.manager.process, self.manager.exit_codes, case.name)

        # Asked only if no process failed: a manager may report its own failure when one dies.
        def checker_result() -> CheckerResult:
            if not self.kind.is_checked:
                return self.manager.checker_result(interaction.manager, case)
            with self.manager.process.runner.open_stdout() as report:
                return self.checker.check(case, report)

        return self.processes[interaction.first_failed].judge(interaction.usage, checker_result)

    def _interact(self, case: Case, extra_seconds: float) -> Interaction:
        manager = self.manager.process
        manager.runner.clear()
        test = shutil.copyfile(case.input, manager.runner.folder / "input.txt")
        for number, (process, fifos) in enumerate(
            zip(self.processes, self.fifo_pairs, strict=True)
        ):
            fifos.renew()
            pipes = fifos.to_solution, fifos.from_solution
            arguments = [*map(str, pipes)] * self.kind.by_name + [str(number)] * self.kind.numbered
            # Input first, as isolate opens them: the IOI's managers count on that order.
            channels = () if self.kind.by_name else tuple(enumerate(pipes))
            redirects = Redirects(channels=channels, is_interactive=True)
            process.start_interactive(
                case, arguments, redirects, extra_seconds, among=len(self.fifo_pairs)
            )
        manager_sides = [fifos.manager_side for fifos in self.fifo_pairs]
        manager.start(
            [pipe for end in manager_sides for pipe in (end.from_solution, end.to_solution)],
            Redirects(test, is_interactive=True),
            waiting=self.limits.wall_seconds + extra_seconds,
        )
        return wait_for_interaction(
            manager.runner,
            [process.runner for process in self.processes],
            self.fifo_pairs,
            lambda usage: bool(usage.exit_code or usage.stopped_for),
            self.limits,
            on_streams=not self.kind.by_name,
        )
