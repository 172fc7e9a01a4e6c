"""Maps each checker protocol to its class. A protocol is how a checker reports its verdict.

The classes for checkers that print a score or use a plain exit code are defined here too.
"""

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
from grader.tasktypes.lemon_protocols import LemonChecker, LemonTestlibChecker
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
    """A checker for the CMS contest system. It prints a score on stdout and a message on stderr.

    The manager program of a communication task reports in the same way.
    """

    exit_codes = (0,)
    arguments: tuple[str, ...] = ANSWER_FIRST
    reports_by = "printing a score"
    takes_case_arguments = True

    def parse_checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        self.process.raise_if_failed(usage, self.exit_codes, case.name)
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
    """A checker in the Polish olympiad's "sinol" format.

    It prints up to three lines: "OK" (any other word rejects), a comment, and a percentage score.
    """

    exit_codes = (0, 1, 2)
    reports_by = "printing OK or another word"

    def parse_checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        printed = self.process.sandbox.read_stdout(1 << 16)
        # If the checker printed nothing, a non-zero exit code means that it crashed.
        self.process.raise_if_failed(usage, self.exit_codes if printed.strip() else [0], case.name)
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

    def parse_checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        return _read_rejection_from_exit(self.process, usage, case) or CheckerResult(1.0)


class AnswerFirstExitCodeChecker(ExitCodeChecker):
    arguments = ANSWER_FIRST


class NoAnswerExitCodeChecker(ExitCodeChecker):
    arguments = NO_ANSWER


class ScoreChecker(CmsChecker):
    """A checker that prints a score on stdout, or rejects with an exit code or a failed assert."""

    arguments: tuple[str, ...] = OUTPUT_FIRST
    takes_case_arguments = False

    def parse_checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        return _read_rejection_from_exit(self.process, usage, case) or super().parse_checker_result(
            usage, case
        )


class AnswerFirstScoreChecker(ScoreChecker):
    arguments = ANSWER_FIRST


class NoAnswerScoreChecker(ScoreChecker):
    arguments = NO_ANSWER


class CphChecker(ProgramChecker):
    """A checker for cph, the Competitive Programming Helper editor extension.

    Exit code 0 accepts the output. Any other exit code rejects it, even if the checker crashed.
    """

    exit_codes = (0,)
    arguments = NO_ANSWER
    reports_by = "its exit code"

    def __init__(self, process: HelperProcess, settings: CheckerProgram) -> None:
        super().__init__(process, settings)
        process.add_environment(("DEBUG=true", "CPH=true"))

    def parse_checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        # Any exit code is allowed, so this raises only if the checker was killed.
        self.process.raise_if_failed(usage, [usage.exit_code], case.name)
        return (
            _make_rejection_result(self.process, usage) if usage.exit_code else CheckerResult(1.0)
        )


class UnknownProtocolChecker(ProgramChecker):
    """A placeholder for a checker whose way of reporting verdicts is not yet known.

    Checking a case with it raises an error.
    """

    def parse_checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        raise self.process.make_error(
            "its protocol is unknown, so we cannot read its verdict; set checker_protocol in"
            " dreaming.yaml, for example to testlib",
            case.name,
        )


PROTOCOLS: dict[CheckerProtocol, type[ProgramChecker]] = {
    CheckerProtocol.CMS: CmsChecker,
    CheckerProtocol.TESTLIB: TestlibChecker,
    CheckerProtocol.KATTIS: KattisValidator,
    CheckerProtocol.SINOL: SinolChecker,
    CheckerProtocol.UOJ: UojChecker,
    CheckerProtocol.CPH: CphChecker,
    CheckerProtocol.LEMON: LemonChecker,
    CheckerProtocol.LEMON_TESTLIB: LemonTestlibChecker,
    CheckerProtocol.SCORE: ScoreChecker,
    CheckerProtocol.SCORE_ANSWER_FIRST: AnswerFirstScoreChecker,
    CheckerProtocol.SCORE_NO_ANSWER: NoAnswerScoreChecker,
    CheckerProtocol.EXIT: ExitCodeChecker,
    CheckerProtocol.EXIT_ANSWER_FIRST: AnswerFirstExitCodeChecker,
    CheckerProtocol.EXIT_NO_ANSWER: NoAnswerExitCodeChecker,
    CheckerProtocol.AUTO: UnknownProtocolChecker,
}


def needs_answer(checker: Checker) -> bool:
    """Return whether the checker needs the answer file to check an output."""
    return isinstance(checker, Comparison) or "answer" in PROTOCOLS[checker.protocol].arguments


def with_answers_optional(task: Task) -> Task:
    """Return the task with checking turned on even for cases that have no answer file.

    If the task's checker needs an answer file, return the task unchanged.
    """
    if needs_answer(task.checker):
        return task
    return replace(task, cases=tuple(replace(case, is_checked=True) for case in task.cases))


def _read_rejection_from_exit(
    process: HelperProcess, usage: Measurement, case: Case
) -> CheckerResult | None:
    """Return a wrong-answer result if the checker failed an assert or exited with a non-zero code.

    Return None for exit code 0. Raise `GraderError` if the checker crashed in any other way.
    """
    trace = read_trace(usage.stderr_tail.decode(errors="replace")) if usage.exit_code else None
    exit_codes: Sequence[int] = ExitCodeChecker.exit_codes
    if trace:
        exit_codes = [usage.exit_code] if "assertion" in trace.description.lower() else []
    process.raise_if_failed(usage, exit_codes, case.name)
    return _make_rejection_result(process, usage) if usage.exit_code else None


def _make_rejection_result(process: HelperProcess, usage: Measurement) -> CheckerResult:
    """Return a wrong-answer result that quotes the checker's exception, or else what it printed."""
    if trace := read_trace(usage.stderr_tail.decode(errors="replace")):
        places = (f" at {Path(frame.file).name}:{frame.line}" for frame in trace.frames)
        return CheckerResult(
            None, reason=truncate(trace.description, MESSAGE_LENGTH) + next(places, "")
        )
    printed = usage.stderr_tail.strip() or process.sandbox.read_stdout(2000).strip()
    first_line, _, later_lines = printed.partition(b"\n")
    return CheckerResult(None, as_one_line(first_line), reason=as_one_line(later_lines))
