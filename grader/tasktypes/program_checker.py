"""The base class of checker programs, which runs a checker and parses the scores it prints."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

from grader.common.errors import GraderError
from grader.common.text import truncate
from grader.system.measurement import Measurement
from grader.task.cases import Case
from grader.task.programs import CheckerProgram
from grader.tasktypes.checkers import OutputChecker
from grader.tasktypes.helpers import HelperProcess
from grader.verdicts.verdict import CheckerResult

MESSAGE_LENGTH = 300
TESTLIB_OK, TESTLIB_POINTS = 0, 7
# The possible orders of a checker's file arguments.
OUTPUT_FIRST = ("input", "output", "answer")
ANSWER_FIRST = ("input", "answer", "output")
NO_ANSWER = ("input", "output")


class ProgramChecker(OutputChecker):
    """The base class of checkers that are programs. Each subclass implements one protocol."""

    exit_codes: Sequence[int]  # any other exit code is a failure of the checker
    arguments: tuple[str, ...] = OUTPUT_FIRST
    reports_by: str  # completes the sentence "It reports its verdict by ..."
    takes_case_arguments = False

    def __init__(self, process: HelperProcess, settings: CheckerProgram) -> None:
        self.process = process
        self.settings = settings

    def check_output(self, case: Case, output: BinaryIO) -> CheckerResult:
        return self.parse_checker_result(self.run_on_output(case, output), case)

    def run_on_output(self, case: Case, output: BinaryIO, seconds: float = 0) -> Measurement:
        """Run the checker on an output. `seconds`, if given, replaces its usual time limit."""
        self.process.sandbox.clear()
        files = [
            self.process.write_to_inbox(output, name)
            if name == "output"
            else self._prepare_argument(name, case)
            for name in self.arguments
        ]
        case_arguments = case.checker_arguments if self.takes_case_arguments else ()
        return self.process.run_and_wait([*files, *case_arguments], seconds=seconds)

    def _prepare_argument(self, name: str, case: Case) -> str | Path:
        """Put the case's input or answer in the sandbox, and return its path there."""
        source = {"input": case.input, "answer": case.answer}[name]
        return self.process.sandbox.add_read_only_file(source, name)

    def put_case_in_sandbox(self, case: Case) -> tuple[Path, Path]:
        """Put a case's input and answer in the checker's emptied sandbox. Return their paths."""
        sandbox = self.process.sandbox
        sandbox.clear()
        return sandbox.add_read_only_file(case.input, "input"), sandbox.add_read_only_file(
            case.answer, "answer"
        )

    def prepare_interactor_arguments(self, case: Case, log: Path) -> list[str | Path]:
        """Put a case's files in the sandbox, and return the arguments for an interactor."""
        input_file, answer = self.put_case_in_sandbox(case)
        return [input_file, log, answer]

    def has_rejected_solution(self, usage: Measurement) -> bool:
        """Return whether the interactor's exit code, in `usage`, means a wrong solution."""
        return usage.exit_code not in (TESTLIB_OK, TESTLIB_POINTS)

    def confirm_acceptance(self, usage: Measurement, case: Case) -> None:
        """Raise `GraderError` if this interactor's exit code 0 may not mean "accepted"."""

    @abstractmethod
    def parse_checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        """Parse the result of a finished checker run. Raise `GraderError` if it is not valid."""

    def _parse_number(self, text: bytes, maximum: float, subject: str, case: Case) -> float:
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not (0 <= number <= maximum * (1 + 1e-9) and math.isfinite(number)):
            bounds = f"from 0 to {maximum:g}" if math.isfinite(maximum) else "of 0 or more"
            excerpt = truncate(text.decode(errors="replace").strip(), 40)
            raise self.process.make_error(
                f"{subject} is {excerpt!r}, not a number {bounds}", case.name
            )
        return min(number, maximum)

    def _parse_points(
        self, text: bytes, subject: str, case: Case, message: str, out_of: float | None = None
    ) -> CheckerResult:
        """Parse the score that a checker printed, and convert it to a fraction of full marks.

        Full marks are the first of these that is set: the checker's `scores_out_of` setting, the
        argument `out_of`, and the points that the case is worth.
        """
        if out_of := self.settings.scores_out_of or out_of:
            if (
                out_of == 1
                and (points := self._parse_number(text, math.inf, subject, case)) > 1 + 1e-9
            ):
                raise GraderError(
                    f"the checker gives case {case.name} {points:g} points, but the task does not"
                    " say what the maximum is",
                    "set the maximum as checker_out_of in dreaming.yaml",
                )
            return CheckerResult(self._parse_number(text, out_of, subject, case) / out_of, message)
        points = self._parse_number(
            text, math.inf if case.worth is None else case.worth, subject, case
        )
        return CheckerResult(points / case.worth if case.worth else 1.0, message, points)


def as_one_line(text: bytes) -> str:
    return truncate(" ".join(text.decode(errors="replace").split()), MESSAGE_LENGTH)


def first_line_of(stderr: bytes) -> str:
    line = stderr.partition(b"\n")[0].decode(errors="replace").strip()
    return truncate(line, MESSAGE_LENGTH)
