"""Supports an interactor that the user wrote, which reports its verdict by its exit code."""

import re
from io import BytesIO
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.text import truncate
from grader.languages import read_trace
from grader.system.measurement import Measurement, Redirects
from grader.task.cases import Case
from grader.task.programs import CheckerProgram
from grader.tasktypes.helpers import HelperProcess
from grader.tasktypes.kattis_protocol import KattisValidator
from grader.tasktypes.program_checker import MESSAGE_LENGTH, ProgramChecker, as_one_line
from grader.tasktypes.protocols import ExitCodeChecker
from grader.verdicts.verdict import CheckerResult

# The outputs of solutions that are wrong in any task, each with a description for an error message.
WRONG_OUTPUTS = {
    b"": "prints nothing",
    b"wrong\n": 'prints only "wrong"',
    b"! -1000003\n": 'prints only "! -1000003"',
    b"-1000003\n" * 1000: "prints only -1000003, many times",
}
TRIAL_SECONDS = 1
# A last line on standard error that seems to be a rejection or a score below full points.
PRINTED_REJECTION = r"(?i)(wa|wrong|incorrect|fail(ed)?|rejected|points \d[\d.]*)\b.*|0(\.\d*)?"
REJECTION_ADVICE = "make it exit with code 1 when the solution is wrong"


class ExitCodeInteractor(ProgramChecker):
    """An interactor that exits with 0 to accept, and with another code or an assert to reject.

    `is_guessed` means that we only assume this convention. The interactor is then tried on some
    wrong outputs before its exit code 0 is trusted.
    """

    exit_codes = range(-(1 << 32), 1 << 32)  # only stderr tells a failed assert from a crash

    def __init__(self, process: HelperProcess, settings: CheckerProgram, *, is_guessed: bool):
        super().__init__(process, settings)
        self._is_guessed = self._needs_trial = is_guessed

    def has_rejected_solution(self, usage: Measurement) -> bool:
        return usage.exit_code != 0

    def parse_checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        if not usage.exit_code:
            return CheckerResult(1.0)
        reason = _last_stderr_line(usage)
        if self._is_guessed and usage.exit_code in KattisValidator.exit_codes:
            problem = f"it exits with {usage.exit_code}, as a Kattis validator does"
            raise self._make_unclear_verdict_error(
                problem, "set interactor_protocol: kattis in dreaming.yaml"
            )
        if trace := read_trace(usage.stderr_tail.decode(errors="replace")):
            places = (f" at {Path(frame.file).name}:{frame.line}" for frame in trace.frames)
            reason = truncate(trace.description, MESSAGE_LENGTH) + next(places, "")
            if trace.description.startswith("EOFError"):
                return CheckerResult(None, "it ended while the interactor was waiting for a line")
            if "assertion" not in trace.description.lower():
                raise GraderError(
                    f"{self.process.title} crashed on {case.name}: {reason}",
                    "check the interactor, the test, and the format of the solution's output",
                )
        else:
            self.process.raise_if_failed(usage, ExitCodeChecker.exit_codes, case.name)
        return CheckerResult(None, "the interactor rejects it", reason=reason)

    def confirm_acceptance(self, usage: Measurement, case: Case) -> None:
        """Raise `GraderError` if exit code 0 may not mean that the solution is right."""
        last_line = _last_stderr_line(usage)
        if self._is_guessed and re.fullmatch(PRINTED_REJECTION, last_line):
            problem = f'it prints "{last_line}" on {case.name}, but exits with code 0'
            raise self._make_unclear_verdict_error(problem, REJECTION_ADVICE)
        for output, description in WRONG_OUTPUTS.items() if self._needs_trial else ():
            arguments = self.prepare_interactor_arguments(case, self.process.sandbox.folder / "log")
            redirects = Redirects(self.process.write_to_inbox(BytesIO(output), "output"))
            trial = self.process.run_and_wait(arguments, redirects, TRIAL_SECONDS)
            if not (trial.exit_code or trial.stopped_for):
                problem = f"it exits with code 0 even if a solution {description}"
                raise self._make_unclear_verdict_error(problem, REJECTION_ADVICE)
        self._needs_trial = False

    def _make_unclear_verdict_error(self, problem: str, remedy: str) -> GraderError:
        return GraderError(f"we cannot tell the verdict of {self.process.title}: {problem}", remedy)


def _last_stderr_line(usage: Measurement) -> str:
    return as_one_line(usage.stderr_tail.strip().rpartition(b"\n")[2])
