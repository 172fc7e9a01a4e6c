"""Runs checkers as the Lemon judge does: with Lemon's six arguments, or as testlib checkers."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

from grader.sandbox.untrusted_files import read_plain_file
from grader.system.measurement import Measurement
from grader.task.cases import Case
from grader.task.programs import CheckerProgram, CheckerProtocol
from grader.task.score_rules import ScoreRule
from grader.task.task import Task
from grader.tasktypes.program_checker import OUTPUT_FIRST, ProgramChecker, as_one_line
from grader.tasktypes.testlib_protocols import UojChecker
from grader.verdicts.verdict import CheckerResult

# The full score for a case whose points are 0 or not a whole number.
DEFAULT_FULL_SCORE = 100
MAX_RESULT_BYTES = 1 << 16


class LemonChecker(ProgramChecker):
    """A checker that is told the case's full score, and writes the points earned to a file."""

    exit_codes = (0,)
    arguments = (*OUTPUT_FIRST, "full score", "score file", "message file")
    reports_by = "writing a score to a file"

    def _prepare_argument(self, name: str, case: Case) -> str | Path:
        if name == "full score":
            return str(_full_score_of(case))
        return (
            self._result_path(name)
            if name.endswith(" file")
            else super()._prepare_argument(name, case)
        )

    def _result_path(self, name: str) -> Path:
        return self.process.sandbox.folder / f"_{name.removesuffix(' file')}"

    def parse_checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        self.process.raise_if_failed(usage, self.exit_codes, case.name)
        if not self._result_path("score file").is_file():
            raise self.process.make_error(
                "it wrote no score to the file that its fifth argument names", case.name
            )
        score, message = (
            read_plain_file(self._result_path(name), MAX_RESULT_BYTES)
            for name in ("score file", "message file")
        )
        # Lemon reads an integer, so 7.5 means 7. An empty file means 0.
        integer = re.match(rb"\s*[-+]?\d+", score)
        full_score = _full_score_of(case)
        points = self._parse_number(
            integer[0] if integer else score.strip() or b"0", full_score, "its score", case
        )
        return CheckerResult(points / full_score or None, as_one_line(message))


class LemonTestlibChecker(UojChecker):
    """A testlib checker in LemonLime, which also takes testlib's _pc(N) as N percent."""

    def parse_checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        result = super().parse_checker_result(usage, case)
        if percentage := re.match(rb"partially correct \((\d+)\)", usage.stderr_tail):
            share = self._parse_number(percentage[1], 100, "its percentage", case) / 100
            return CheckerResult(share or None, result.message)
        return result


def _full_score_of(case: Case) -> int:
    stated = "".join(case.checker_arguments[:1])
    return (int(stated) if stated.isdecimal() else 0) or DEFAULT_FULL_SCORE


def with_lemon_full_scores(task: Task) -> Task:
    """Give each case the full score that a Lemon checker is told, as its checker argument.

    That is the case's own points, or else those of its first subtask. `checker_out_of` replaces
    both. A task with another kind of checker is returned unchanged.
    """
    checker = task.checker
    if not (isinstance(checker, CheckerProgram) and checker.protocol is CheckerProtocol.LEMON):
        return task
    subtasks = {subtask.id: subtask for subtask in task.subtasks}
    case_counts = Counter(number for case in task.cases for number in case.subtasks)
    stated = None if checker.scores_out_of == 1 else checker.scores_out_of  # 1 is the default

    def with_full_score(case: Case) -> Case:
        subtask = subtasks[task.primary_subtask_id(case)]
        shares = case_counts[subtask.id] if subtask.rule is ScoreRule.SUM else 1
        points = stated or (subtask.points / shares if case.worth is None else case.worth)
        full_score = int(points) if points == int(points) > 0 else DEFAULT_FULL_SCORE
        return replace(case, checker_arguments=(str(full_score),))

    return replace(task, cases=tuple(map(with_full_score, task.cases)))
