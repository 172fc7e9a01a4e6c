"""The table of all checker protocols, and those that print a score or use an exit code."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.text import truncate
from grader.languages import read_trace
from grader.system.measurement import Measurement
from grader.task.cases import Case
from grader.task.programs import Checker, CheckerProgram, CheckerProtocol, Comparison
from grader.task.task import Task
from grader.tasktypes.helpers import HelperProcess
from grader.tasktypes.kattis_protocol import KATTIS_ACCEPTED, KattisValidator
from grader.tasktypes.program_checker import (
    ANSWER_FIRST,
    MESSAGE_LENGTH,
    NO_ANSWER,
    OUTPUT_FIRST,
    ProgramChecker,
    as_one_line,
    first_line_of,
)
from grader.tasktypes.testlib_protocols import TestlibChecker, UojChecker
from grader.verdicts.verdict import CheckerResult

__all__ = [
    "KATTIS_ACCEPTED",
    "PROTOCOLS",
    "CphChecker",
    "ExitCodeChecker",
    "ProgramChecker",
    "needs_answer",
    "with_answers_optional",
]

CMS_STOCK_TEXTS = {
    "translate:success": "Output is correct",
    "translate:partial": "Output is partially correct",
    "translate:wrong": "Output isn't correct",
}


class CmsChecker(ProgramChecker):
    """A CMS checker or manager, which prints a score on stdout and a message on stderr."""

    exit_codes = (0,)
    arguments: tuple[str, ...] = ANSWER_FIRST
    reports_by = "printing a score"
    takes_case_arguments = True

    def checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        self.process.check_exit(usage, self.exit_codes, case.name)
        message = first_line_of(usage.stderr_tail)
        # The IOI's copy of testlib exits with 0 even after a "Judge Failure".
        if failure := re.search(rb"(?m)^Judge Failure.*\n?.*", usage.stderr_tail):
            failure_text = " ".join(failure[0].decode(errors="replace").split())
            raise self.process.make_error(truncate(failure_text, MESSAGE_LENGTH), case.name)
        first_line, _, later_stdout = self.process.sandbox.read_stdout(2000).partition(b"\n")
        maximum = self.settings.scores_out_of or 1
        fraction = self._parse_number(first_line, maximum, "its score", case) / maximum
        # CMS shows a contestant only the first line of standard error.
        later_lines = usage.stderr_tail.partition(b"\n")[2].strip() or later_stdout
        reason = as_one_line(re.sub(rb"(?m)^\s*ADMIN_MESSAGE:", b"", later_lines))
        return CheckerResult(fraction or None, CMS_STOCK_TEXTS.get(message, message), reason=reason)


class SinolChecker(ProgramChecker):
    """A sinol checker, which prints three lines: OK or another word, a comment and a percentage."""

    exit_codes = (0, 1, 2)
    reports_by = "printing OK or another word"

    def checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        printed = self.process.sandbox.read_stdout(1 << 16)
        # If the checker printed nothing, a non-zero exit code means that it crashed.
        self.process.check_exit(usage, self.exit_codes if printed.strip() else [0], case.name)
        verdict_word, comment, percentage, *_ = map(bytes.strip, [*printed.split(b"\n"), b"", b""])
        if verdict_word != b"OK":
            return CheckerResult(None, first_line_of(comment))
        if ratio := re.fullmatch(rb"(\d{1,18})/([1-9]\d{0,17})", percentage):
            percentage = b"%r" % (int(ratio[1]) / int(ratio[2]))
        share = self._parse_number(percentage or b"100", 100, "its percentage", case) / 100
        return CheckerResult(share, first_line_of(comment))


class ExitCodeChecker(ProgramChecker):
    """A checker that accepts with exit code 0, and rejects with another code or a failed assert.

    Any other exception or crash is a failure of the checker, and not a verdict.
    """

    exit_codes = range(126)  # a shell reports its own failures and signals with higher codes
    reports_by = "its exit code or a failed assert"

    def checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        return _rejection_by_exit(self.process, usage, case) or CheckerResult(1.0)


class AnswerFirstExitCodeChecker(ExitCodeChecker):
    arguments = ANSWER_FIRST


class NoAnswerExitCodeChecker(ExitCodeChecker):
    arguments = NO_ANSWER


class ScoreChecker(CmsChecker):
    """A checker that prints a score as in CMS, but may also reject by exit code or assert."""

    arguments: tuple[str, ...] = OUTPUT_FIRST
    takes_case_arguments = False

    def checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        return _rejection_by_exit(self.process, usage, case) or super().checker_result(usage, case)


class AnswerFirstScoreChecker(ScoreChecker):
    arguments = ANSWER_FIRST


class NoAnswerScoreChecker(ScoreChecker):
    arguments = NO_ANSWER


class CphChecker(ProgramChecker):
    """A cph checker. Exit code 0 accepts, and any other exit rejects, even after an exception."""

    exit_codes = (0,)
    arguments = NO_ANSWER
    reports_by = "its exit code"

    def __init__(self, process: HelperProcess, settings: CheckerProgram) -> None:
        super().__init__(process, settings)
        process.add_environment(("DEBUG=true", "CPH=true"))

    def checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        self.process.check_exit(
            usage, [usage.exit_code], case.name
        )  # raises only if it was stopped
        return _rejection_result(self.process, usage) if usage.exit_code else CheckerResult(1.0)


class UntriedChecker(ProgramChecker):
    """A placeholder for a checker with an unknown protocol. Checking a case raises an error."""

    def checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        raise self.process.make_error(
            "its protocol is unknown; set checker_protocol in dreaming.yaml", case.name
        )


PROTOCOLS: dict[CheckerProtocol, type[ProgramChecker]] = {
    CheckerProtocol.CMS: CmsChecker,
    CheckerProtocol.TESTLIB: TestlibChecker,
    CheckerProtocol.KATTIS: KattisValidator,
    CheckerProtocol.SINOL: SinolChecker,
    CheckerProtocol.UOJ: UojChecker,
    CheckerProtocol.CPH: CphChecker,
    CheckerProtocol.SCORE: ScoreChecker,
    CheckerProtocol.SCORE_ANSWER_FIRST: AnswerFirstScoreChecker,
    CheckerProtocol.SCORE_NO_ANSWER: NoAnswerScoreChecker,
    CheckerProtocol.EXIT: ExitCodeChecker,
    CheckerProtocol.EXIT_ANSWER_FIRST: AnswerFirstExitCodeChecker,
    CheckerProtocol.EXIT_NO_ANSWER: NoAnswerExitCodeChecker,
    CheckerProtocol.AUTO: UntriedChecker,
}


def needs_answer(checker: Checker) -> bool:
    """Return whether the checker needs the answer file to check an output."""
    return isinstance(checker, Comparison) or "answer" in PROTOCOLS[checker.protocol].arguments


def with_answers_optional(task: Task) -> Task:
    """Return the task with every case marked as checked, if its checker needs no answer file."""
    if needs_answer(task.checker):
        return task
    return replace(task, cases=tuple(replace(case, is_checked=True) for case in task.cases))


def _rejection_by_exit(
    process: HelperProcess, usage: Measurement, case: Case
) -> CheckerResult | None:
    """Return a rejection for a non-zero exit code or a failed assert, and None for exit code 0.

    Raise `GraderError` for any other crash of the checker.
    """
    trace = read_trace(usage.stderr_tail.decode(errors="replace")) if usage.exit_code else None
    exit_codes: Sequence[int] = ExitCodeChecker.exit_codes
    if trace:
        exit_codes = [usage.exit_code] if "assertion" in trace.description.lower() else []
    process.check_exit(usage, exit_codes, case.name)
    return _rejection_result(process, usage) if usage.exit_code else None


def _rejection_result(process: HelperProcess, usage: Measurement) -> CheckerResult:
    """Return a rejection that quotes the checker's exception, or else the checker's output."""
    if trace := read_trace(usage.stderr_tail.decode(errors="replace")):
        places = (f" at {Path(frame.file).name}:{frame.line}" for frame in trace.frames)
        return CheckerResult(
            None, reason=truncate(trace.description, MESSAGE_LENGTH) + next(places, "")
        )
    printed = usage.stderr_tail.strip() or process.sandbox.read_stdout(2000).strip()
    first_line, _, later_lines = printed.partition(b"\n")
    return CheckerResult(None, as_one_line(first_line), reason=as_one_line(later_lines))
