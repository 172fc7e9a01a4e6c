"""Judging a solution whose standard streams are crossed with an interactor's."""

from dataclasses import dataclass, replace
from pathlib import Path

from grader.sandbox.folders import open_plain_file
from grader.sandbox.runs import Measurement, Wiring
from grader.task.kinds import HELPER_SECONDS
from grader.task.task import Case, Limits
from grader.tasktypes.checkers import OutputChecker
from grader.tasktypes.interaction import Ending, Line, converse
from grader.tasktypes.protocols import (
    KATTIS_ACCEPTED,
    TESTLIB_OK,
    TESTLIB_POINTS,
    KattisValidator,
    ProgramChecker,
)
from grader.tasktypes.solution_process import Contestant
from grader.verdicts.verdict import Outcome, Ruling


@dataclass(frozen=True)
class InteractiveJudge:
    """A Kattis validator has the last word. After a testlib interactor, `checker` has it."""

    limits: Limits
    contestant: Contestant
    line: Line
    interactor: ProgramChecker
    checker: OutputChecker | None

    def __call__(self, case: Case) -> Outcome:
        ending = self._converse(case, patience=0)
        if ending.is_held_up_by_referee(self.limits):
            ending = self._converse(case, patience=HELPER_SECONDS)
        ending.demand_a_sound_referee(
            self.interactor.process, self.interactor.exit_codes, case.name
        )
        usage, referee = ending.usage, ending.referee
        ended_first = usage.stopped_for == "cancelled" or referee.ended_at < usage.ended_at
        if ended_first and not referee.stopped_for and self._settles_it(referee):
            # What it did after a rejection is only a consequence.
            seconds = min(usage.cpu_seconds, self.limits.cpu_seconds)
            usage = replace(
                usage, exit_code=0, stopped_for="", cpu_seconds=seconds, stderr_tail=b""
            )

        def ruling() -> Ruling:
            own = self.interactor.ruling(referee, case)
            if not (self.checker and referee.exit_code == TESTLIB_OK):
                return own
            with open_plain_file(self._log) as log:
                return self.checker.check(case, log)

        return self.contestant.judge(usage, ruling)

    @property
    def _log(self) -> Path:
        return self.interactor.process.runner.folder / "log"

    def _settles_it(self, usage: Measurement) -> bool:
        is_kattis = isinstance(self.interactor, KattisValidator)
        content = (KATTIS_ACCEPTED,) if is_kattis else (TESTLIB_OK, TESTLIB_POINTS)
        return usage.exit_code not in content

    def _converse(self, case: Case, patience: float) -> Ending:
        line, process = self.line, self.interactor.process
        line.renew()
        if isinstance(self.interactor, KattisValidator):
            arguments = self.interactor.arguments(case)
        else:
            input_file, answer = self.interactor.set_up(case)
            arguments = [input_file, self._log, answer]
        own = Wiring(channels=((0, line.to_player), (1, line.to_referee)), in_dialogue=True)
        far = line.far_end
        crossed = Wiring(channels=((1, far.to_player), (0, far.to_referee)), in_dialogue=True)
        self.contestant.join_dialogue(case, [], own, patience)
        process.start(arguments, crossed, waiting=self.limits.wall_seconds + patience)
        players = [self.contestant.runner]
        return converse(
            process.runner, players, [line], self._settles_it, self.limits, on_streams=True
        )
