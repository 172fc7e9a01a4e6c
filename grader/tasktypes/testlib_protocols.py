"""Reads the verdicts of checkers that use testlib.h, or the UOJ online judge's variant of it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.compare import NUMBER
from grader.common.text import truncate
from grader.system.measurement import Measurement
from grader.task.cases import Case
from grader.tasktypes.program_checker import (
    MESSAGE_LENGTH,
    TESTLIB_OK,
    TESTLIB_POINTS,
    ProgramChecker,
    first_line_of,
)
from grader.verdicts.verdict import CheckerResult

TESTLIB_REJECTIONS = (1, 2, 4, 8)  # wrong answer, bad format, extra output, too little output
# For each exit code, a pattern for the start of the verdict line that testlib writes to stderr.
TESTLIB_VERDICT_PATTERNS = {
    TESTLIB_OK: r"ok\b|points [\d.]",  # UOJ's copy of testlib.h exits with 0 after quitp
    1: "wrong answer",
    3: "FAIL",
    TESTLIB_POINTS: r"points \S",
    **dict.fromkeys((2, 4, 8), "wrong output format|unexpected eof"),
}
UOJ_PASS = re.compile(rb"\s*(ok|points)(\s|$)")


class TestlibChecker(ProgramChecker):
    """A testlib checker, which gives its verdict as an exit code and any points on stderr."""

    exit_codes: Sequence[int] = (TESTLIB_OK, TESTLIB_POINTS, *TESTLIB_REJECTIONS)
    reports_by = "testlib's exit codes"

    def parse_checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        verdict_line = _find_testlib_verdict_line(usage)
        if verdict_line.startswith("partially correct"):
            raise self.process.make_error(
                "it gives partial points with testlib's _pc(), which each judge scores differently;"
                " change it to call quitp()",
                case.name,
            )
        ending = replace(usage, stderr_tail=verdict_line.encode()) if verdict_line else usage
        self.process.raise_if_failed(ending, self.exit_codes, case.name)
        if not verdict_line and b"Traceback (most recent call last)" in usage.stderr_tail:
            # A Python crash exits with 1, which must not be read as testlib's "wrong answer".
            self.process.raise_if_failed(usage, [TESTLIB_OK], case.name)
        message = verdict_line or first_line_of(usage.stderr_tail)
        if usage.exit_code != TESTLIB_POINTS and not verdict_line.startswith("points"):
            return CheckerResult(1.0 if usage.exit_code == TESTLIB_OK else None, message)
        points = verdict_line.split()[1].encode() if verdict_line else usage.stderr_tail
        return self._parse_points(
            points, "its score", case, message, 1 if case.worth is None else None
        )


class UojChecker(TestlibChecker):
    """A checker for the UOJ online judge. Its verdict is the first word on stderr, such as "ok".

    Its exit code does not decide the verdict.
    """

    exit_codes = range(256)
    reports_by = "the first word on its standard error"

    def prepare_interactor_arguments(self, case: Case, log: Path) -> list[str | Path]:
        return super().prepare_interactor_arguments(case, Path("/dev/stdin"))

    def has_rejected_solution(self, usage: Measurement) -> bool:
        return not UOJ_PASS.match(usage.stderr_tail)

    def parse_checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        stderr = usage.stderr_tail.strip()
        has_failed = not stderr or stderr.startswith(
            (b"FAIL", b"Traceback (most recent call last)")
        )
        self.process.raise_if_failed(usage, [0] if has_failed else self.exit_codes, case.name)
        message = first_line_of(stderr)
        if has_failed:
            raise self.process.make_error(
                message or "it printed no verdict on standard error", case.name
            )
        if not self.has_rejected_solution(usage):
            if stderr.startswith(b"ok"):
                return CheckerResult(1.0, message)
            points = NUMBER.match(stderr.removeprefix(b"points").lstrip())
            return self._parse_points(
                points[0] if points else stderr, "its score", case, message, 1
            )
        if not usage.exit_code and UOJ_PASS.match(stderr.rpartition(b"\n")[2]):
            raise self.process.make_error(
                f"it prints '{message}' before its verdict, so UOJ would give 0 points", case.name
            )
        return CheckerResult(None, message)


def _find_testlib_verdict_line(usage: Measurement) -> str:
    """Return the last verdict on the checker's stderr, such as "wrong answer 1st line", or ""."""
    pattern = "|".join(
        filter(None, [TESTLIB_VERDICT_PATTERNS.get(usage.exit_code), "partially correct"])
    )
    stderr = usage.stderr_tail.decode(errors="replace")
    # The verdict starts a line, unless the checker's earlier output did not end with a newline.
    lines = re.findall(rf"(?m)^(?:{pattern}).*", stderr)
    if not lines and usage.exit_code == TESTLIB_POINTS:
        lines = re.findall(r"points \S.*", stderr)
    return truncate(lines[-1].strip(), MESSAGE_LENGTH) if lines else ""
