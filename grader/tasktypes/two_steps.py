"""Judging a solution that runs more than once on a case, and remembers nothing in between."""

import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from grader.sandbox.folders import open_plain_file
from grader.task.task import Case
from grader.tasktypes.checkers import OutputChecker
from grader.tasktypes.protocols import KattisValidator
from grader.tasktypes.solution_process import SolutionProcess
from grader.verdicts.verdict import CheckerResult, Outcome

CHANNEL = "channel"


@dataclass(frozen=True)
class TwoStepJudge:
    """The steps run in turn, as in TPS. `folder` carries the message from one to the other."""

    process: SolutionProcess
    checker: OutputChecker
    folder: Path

    def __call__(self, case: Case) -> Outcome:
        usage = self.process.run(case, "0", CHANNEL)
        first = self.process.judge(usage, lambda: CheckerResult(1.0))
        if not first.passed:
            return first
        carried, no_input = self.folder / "files" / CHANNEL, self.folder / "empty"
        carried.parent.mkdir(exist_ok=True)
        no_input.touch()
        written = self.process.runner.folder / CHANNEL
        with open_plain_file(written) as message, carried.open("wb") as file:
            shutil.copyfileobj(message, file)
        usage = self.process.run(replace(case, input=no_input, files=carried.parent), "1", CHANNEL)
        second = self.process.judge_output(usage, partial(self.checker.check, case))
        return _last_with_peaks([first, second])


@dataclass(frozen=True)
class MultiPassJudge:
    """Runs `once` again for as long as the validator has another input, which `folder` holds."""

    once: Callable[[Case], Outcome]
    validator: KattisValidator
    passes: int
    folder: Path

    def __call__(self, case: Case) -> Outcome:
        outcomes: list[Outcome] = []
        following = self.folder / "input"
        while len(outcomes) < self.passes:
            self.validator.is_in_later_pass = bool(outcomes)
            outcomes.append(self.once(replace(case, input=following) if outcomes else case))
            if not (outcomes[-1].passed and self.validator.take_next_input(following)):
                return _last_with_peaks(outcomes)
        raise self.validator.process.fault(f"it wants more than {self.passes} passes", case.name)


def _last_with_peaks(outcomes: Sequence[Outcome]) -> Outcome:
    """Each run has the limits to itself, so the figures are the largest, not the sums."""
    runs = [outcome.usage for outcome in outcomes]
    usage = replace(
        runs[-1],
        cpu_seconds=max(usage.cpu_seconds for usage in runs),
        wall_seconds=max(usage.wall_seconds for usage in runs),
        memory_bytes=max(usage.memory_bytes for usage in runs),
        spawned=any(usage.spawned for usage in runs),
    )
    return replace(outcomes[-1], usage=usage)
