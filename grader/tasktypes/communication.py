"""Judging processes of a solution that talk with a manager, as CMS does."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass

from grader.sandbox.runs import Wiring
from grader.task.kinds import HELPER_SECONDS, Communication
from grader.task.task import Case, Limits
from grader.tasktypes.checkers import OutputChecker
from grader.tasktypes.interaction import Ending, Line, converse
from grader.tasktypes.protocols import CmsChecker
from grader.tasktypes.solution_process import Contestant
from grader.verdicts.verdict import Outcome, Ruling


@dataclass(frozen=True)
class CommunicationJudge:
    kind: Communication
    limits: Limits
    contestants: Sequence[Contestant]
    lines: Sequence[Line]
    manager: CmsChecker
    checker: OutputChecker

    def __call__(self, case: Case) -> Outcome:
        ending = self._converse(case, patience=0)
        if ending.is_held_up_by_referee(self.limits):
            ending = self._converse(case, patience=HELPER_SECONDS)
        ending.demand_a_sound_referee(self.manager.process, self.manager.exit_codes, case.name)

        # Asked only if no process failed: a manager may report its own failure when one dies.
        def ruling() -> Ruling:
            if not self.kind.is_checked:
                return self.manager.ruling(ending.referee, case)
            with self.manager.process.runner.open_stdout() as report:
                return self.checker.check(case, report)

        return self.contestants[ending.culprit].judge(ending.usage, ruling)

    def _converse(self, case: Case, patience: float) -> Ending:
        manager = self.manager.process
        manager.runner.clear()
        test = shutil.copyfile(case.input, manager.runner.folder / "input.txt")
        for number, (contestant, line) in enumerate(zip(self.contestants, self.lines, strict=True)):
            line.renew()
            pipes = line.to_player, line.to_referee
            arguments = [*map(str, pipes)] * self.kind.by_name + [str(number)] * self.kind.numbered
            # Input first, as isolate opens them: the IOI's managers count on that order.
            channels = () if self.kind.by_name else tuple(enumerate(pipes))
            wiring = Wiring(channels=channels, in_dialogue=True)
            contestant.join_dialogue(case, arguments, wiring, patience, among=len(self.lines))
        far_ends = [line.far_end for line in self.lines]
        manager.start(
            [pipe for end in far_ends for pipe in (end.to_referee, end.to_player)],
            Wiring(test, in_dialogue=True),
            waiting=self.limits.wall_seconds + patience,
        )
        return converse(
            manager.runner,
            [contestant.runner for contestant in self.contestants],
            self.lines,
            lambda usage: bool(usage.exit_code or usage.stopped_for),
            self.limits,
            on_streams=not self.kind.by_name,
        )
