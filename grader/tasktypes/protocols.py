"""The checker protocols: how each kind of checker takes its arguments and reports its result."""

import math
import re
import shutil
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from grader.common.compare import NUMBER
from grader.common.errors import GraderError
from grader.common.scratch import empty_folder
from grader.common.text import shortened
from grader.languages import read_trace
from grader.sandbox.untrusted_files import open_plain_file, read_plain_file
from grader.system.measurement import Measurement, Redirects
from grader.task.cases import Case
from grader.task.programs import Checker, CheckerProgram, CheckerProtocol, Comparison
from grader.task.task import Task
from grader.tasktypes.checkers import OutputChecker
from grader.tasktypes.helpers import HelperProcess
from grader.verdicts.verdict import CheckerResult, Verdict

MESSAGE_LENGTH = 300
SHORT_FEEDBACK, KEPT_FEEDBACK = 80, 2000
CMS_STOCK_TEXTS = {
    "translate:success": "Output is correct",
    "translate:partial": "Output is partially correct",
    "translate:wrong": "Output isn't correct",
}
TESTLIB_OK, TESTLIB_POINTS = 0, 7
TESTLIB_REJECTIONS = (1, 2, 4, 8)  # wrong answer, bad format, extra output, too little output
# For each exit code, a pattern for the start of the verdict line that testlib writes to stderr.
TESTLIB_VERDICT_PATTERNS = {
    TESTLIB_OK: r"ok\b|points [\d.]",  # UOJ's copy of testlib.h exits with 0 after quitp
    1: "wrong answer",
    3: "FAIL",
    TESTLIB_POINTS: r"points \S",
    **dict.fromkeys((2, 4, 8), "wrong output format|unexpected eof"),
}
KATTIS_ACCEPTED, KATTIS_REJECTED = 42, 43
UOJ_PASS = re.compile(rb"\s*(ok|points)(\s|$)")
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

    def check(self, case: Case, output: BinaryIO) -> CheckerResult:
        return self.checker_result(self.run(case, output), case)

    def run(self, case: Case, output: BinaryIO, seconds: float = 0) -> Measurement:
        """Run the checker on an output. `seconds`, if given, replaces its usual time limit."""
        sandbox, sources = self.process.sandbox, {"input": case.input, "answer": case.answer}
        sandbox.clear()
        files = [
            sandbox.deliver(sources[name], name)
            if name in sources
            else self.process.write_to_inbox(output, name)
            for name in self.arguments
        ]
        case_arguments = case.checker_arguments if self.takes_case_arguments else ()
        return self.process.run([*files, *case_arguments], seconds=seconds)

    def deliver_case(self, case: Case) -> tuple[Path, Path]:
        """Put a case's input and answer in the emptied sandbox, and return their paths there."""
        sandbox = self.process.sandbox
        sandbox.clear()
        return sandbox.deliver(case.input, "input"), sandbox.deliver(case.answer, "answer")

    def interactor_arguments(self, case: Case, log: Path) -> list[str | Path]:
        """Put a case's files in the sandbox, and return the arguments for an interactor."""
        input_file, answer = self.deliver_case(case)
        return [input_file, log, answer]

    def rejects(self, usage: Measurement) -> bool:
        """Return whether an interactor that ended like this has rejected the solution."""
        return usage.exit_code not in (TESTLIB_OK, TESTLIB_POINTS)

    @abstractmethod
    def checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        """Parse the result of a finished checker run. Raise `GraderError` if it is not valid."""

    def _parse_number(self, text: bytes, maximum: float, subject: str, case: Case) -> float:
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not (0 <= number <= maximum * (1 + 1e-9) and math.isfinite(number)):
            bounds = f"from 0 to {maximum:g}" if math.isfinite(maximum) else "of 0 or more"
            excerpt = shortened(text.decode(errors="replace").strip(), 40)
            raise self.process.fault(f"{subject} is {excerpt!r}, not a number {bounds}", case.name)
        return min(number, maximum)

    def _parse_points(
        self, text: bytes, subject: str, case: Case, message: str, out_of: float | None = None
    ) -> CheckerResult:
        """Parse the points that a checker printed.

        They are out of the checker's `scores_out_of`, else `out_of`, else the case's own points.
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


class CmsChecker(ProgramChecker):
    """A CMS checker or manager, which prints a score on stdout and a message on stderr."""

    exit_codes = (0,)
    arguments: tuple[str, ...] = ANSWER_FIRST
    reports_by = "printing a score"
    takes_case_arguments = True

    def checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        self.process.check_exit(usage, self.exit_codes, case.name)
        message = _first_line(usage.stderr_tail)
        # The IOI's copy of testlib exits with 0 even after a "Judge Failure".
        if failure := re.search(rb"(?m)^Judge Failure.*\n?.*", usage.stderr_tail):
            failure_text = " ".join(failure[0].decode(errors="replace").split())
            raise self.process.fault(shortened(failure_text, MESSAGE_LENGTH), case.name)
        first_line, _, later_stdout = self.process.sandbox.read_stdout(2000).partition(b"\n")
        maximum = self.settings.scores_out_of or 1
        fraction = self._parse_number(first_line, maximum, "its score", case) / maximum
        # CMS shows a contestant only the first line of standard error.
        later_lines = usage.stderr_tail.partition(b"\n")[2].strip() or later_stdout
        reason = _one_line(re.sub(rb"(?m)^\s*ADMIN_MESSAGE:", b"", later_lines))
        return CheckerResult(fraction or None, CMS_STOCK_TEXTS.get(message, message), reason=reason)


class TestlibChecker(ProgramChecker):
    """A testlib checker, which gives its verdict as an exit code and any points on stderr."""

    exit_codes: Sequence[int] = (TESTLIB_OK, TESTLIB_POINTS, *TESTLIB_REJECTIONS)
    reports_by = "testlib's exit codes"

    def checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        verdict_line = _testlib_verdict_line(usage)
        if verdict_line.startswith("partially correct"):
            raise self.process.fault(
                "it gives partial points with _pc(), which each judge scores differently", case.name
            )
        ending = replace(usage, stderr_tail=verdict_line.encode()) if verdict_line else usage
        self.process.check_exit(ending, self.exit_codes, case.name)
        if not verdict_line and b"Traceback (most recent call last)" in usage.stderr_tail:
            self.process.check_exit(
                usage, [TESTLIB_OK], case.name
            )  # a Python crash also exits with 1
        message = verdict_line or _first_line(usage.stderr_tail)
        if usage.exit_code != TESTLIB_POINTS and not verdict_line.startswith("points"):
            return CheckerResult(1.0 if usage.exit_code == TESTLIB_OK else None, message)
        points = verdict_line.split()[1].encode() if verdict_line else usage.stderr_tail
        return self._parse_points(
            points, "its score", case, message, 1 if case.worth is None else None
        )


class UojChecker(TestlibChecker):
    """A UOJ checker, whose verdict is the first word on stderr, whatever its exit code."""

    exit_codes = range(256)
    reports_by = "the first word on its standard error"

    def interactor_arguments(self, case: Case, log: Path) -> list[str | Path]:
        return super().interactor_arguments(case, Path("/dev/stdin"))

    def rejects(self, usage: Measurement) -> bool:
        return not UOJ_PASS.match(usage.stderr_tail)

    def checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        stderr = usage.stderr_tail.strip()
        has_failed = not stderr or stderr.startswith(
            (b"FAIL", b"Traceback (most recent call last)")
        )
        self.process.check_exit(usage, [0] if has_failed else self.exit_codes, case.name)
        message = _first_line(stderr)
        if has_failed:
            raise self.process.fault(
                message or "it printed no verdict on standard error", case.name
            )
        if not self.rejects(usage):
            if stderr.startswith(b"ok"):
                return CheckerResult(1.0, message)
            points = NUMBER.match(stderr.removeprefix(b"points").lstrip())
            return self._parse_points(
                points[0] if points else stderr, "its score", case, message, 1
            )
        if not usage.exit_code and UOJ_PASS.match(stderr.rpartition(b"\n")[2]):
            raise self.process.fault(
                f"it prints '{message}' before its verdict, so UOJ would give 0 points", case.name
            )
        return CheckerResult(None, message)


class KattisValidator(ProgramChecker):
    """A Kattis output validator, which reads the output on stdin and exits with 42 or 43."""

    exit_codes = (KATTIS_ACCEPTED, KATTIS_REJECTED)
    arguments = ("input", "answer", "feedback folder")
    reports_by = "the exit codes 42 and 43"
    is_in_later_pass = False

    @property
    def _feedback_folder(self) -> Path:
        return self.process.sandbox.folder / "feedback"

    def _arguments(self, case: Case) -> list[str | Path]:
        """Put a case's files in the sandbox, and return the validator's arguments.

        The feedback folder is kept between the passes of a multi-pass task.
        """
        sandbox = self.process.sandbox
        if self.is_in_later_pass:
            empty_folder(sandbox.inbox)
            files = sandbox.deliver(case.input, "input"), sandbox.deliver(case.answer, "answer")
        else:
            files = self.deliver_case(case)
            self._feedback_folder.mkdir()
        return [*files, f"{self._feedback_folder}/", *case.checker_arguments]

    def interactor_arguments(self, case: Case, log: Path) -> list[str | Path]:
        return self._arguments(case)

    def rejects(self, usage: Measurement) -> bool:
        return usage.exit_code != KATTIS_ACCEPTED

    def run(self, case: Case, output: BinaryIO, seconds: float = 0) -> Measurement:
        arguments = self._arguments(case)
        redirects = Redirects(self.process.write_to_inbox(output, "output"))
        return self.process.run(arguments, redirects, seconds)

    def checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        self.process.check_exit(usage, self.exit_codes, case.name)
        texts = (self._read_feedback(name) for name in ("judgemessage.txt", "teammessage.txt"))
        feedback = next(filter(None, texts), b"").decode(errors="replace").strip()
        # Some validators write a long log, in which the last line is the cause.
        last_line = shortened(feedback.rpartition("\n")[2].strip(), MESSAGE_LENGTH)
        message = " ".join(feedback.split()) if len(feedback) <= SHORT_FEEDBACK else last_line
        result = self._parse_score(usage, case, message)
        if case.is_pass_fail and result.verdict is Verdict.PA:
            raise self.process.fault("it gives a partial score in a pass-fail group", case.name)
        return replace(result, feedback=feedback[:KEPT_FEEDBACK])

    def _parse_score(self, usage: Measurement, case: Case, message: str) -> CheckerResult:
        points, share = (
            self._read_feedback("score.txt"),
            self._read_feedback("score_multiplier.txt"),
        )
        rejected = usage.exit_code == KATTIS_REJECTED
        if (points, share) == (None, None):
            is_last_pass = self._read_feedback("nextpass.in") is None
            if self.settings.must_score and is_last_pass and not rejected:
                raise self.process.fault(
                    "it accepted the output, but wrote no score.txt", case.name
                )
            return CheckerResult(None if rejected else 1.0, message)
        if rejected or not self.settings.may_score or None not in (points, share):
            raise self.process.fault("it writes a score where none is allowed", case.name)
        if points is not None:
            return self._parse_points(points, "its score.txt", case, message)
        return CheckerResult(
            self._parse_number(share or b"", 1, "its score_multiplier.txt", case), message
        )

    def take_next_input(self, target: Path) -> bool:
        """Move the next pass's input to `target`. Return False if the validator wrote none."""
        if self._read_feedback("nextpass.in") is None:
            return False
        target.unlink(missing_ok=True)
        with (
            open_plain_file(self._feedback_folder / "nextpass.in") as source,
            target.open("wb") as file,
        ):
            shutil.copyfileobj(source, file)
        for name in ("nextpass.in", "score.txt", "score_multiplier.txt"):
            (self._feedback_folder / name).unlink(missing_ok=True)
        return True

    def _read_feedback(self, name: str) -> bytes | None:
        path = self._feedback_folder / name
        exists = not self._feedback_folder.is_symlink() and path.is_file()
        return read_plain_file(path, 1 << 20) if exists else None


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
            return CheckerResult(None, _first_line(comment))
        if ratio := re.fullmatch(rb"(\d{1,18})/([1-9]\d{0,17})", percentage):
            percentage = b"%r" % (int(ratio[1]) / int(ratio[2]))
        share = self._parse_number(percentage or b"100", 100, "its percentage", case) / 100
        return CheckerResult(share, _first_line(comment))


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
        raise self.process.fault(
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
        exit_codes = [usage.exit_code] if "assertion" in trace.what.lower() else []
    process.check_exit(usage, exit_codes, case.name)
    return _rejection_result(process, usage) if usage.exit_code else None


def _rejection_result(process: HelperProcess, usage: Measurement) -> CheckerResult:
    """Return a rejection that quotes the checker's exception, or else the checker's output."""
    if trace := read_trace(usage.stderr_tail.decode(errors="replace")):
        places = (f" at {Path(frame.file).name}:{frame.line}" for frame in trace.frames)
        return CheckerResult(None, reason=shortened(trace.what, MESSAGE_LENGTH) + next(places, ""))
    printed = usage.stderr_tail.strip() or process.sandbox.read_stdout(2000).strip()
    first_line, _, later_lines = printed.partition(b"\n")
    return CheckerResult(None, _one_line(first_line), reason=_one_line(later_lines))


def _testlib_verdict_line(usage: Measurement) -> str:
    """Return the last verdict line that testlib wrote to stderr, or "" if there is none."""
    pattern = "|".join(
        filter(None, [TESTLIB_VERDICT_PATTERNS.get(usage.exit_code), "partially correct"])
    )
    stderr = usage.stderr_tail.decode(errors="replace")
    # The verdict starts a line, unless the checker's earlier output did not end with a newline.
    lines = re.findall(rf"(?m)^(?:{pattern}).*", stderr)
    if not lines and usage.exit_code == TESTLIB_POINTS:
        lines = re.findall(r"points \S.*", stderr)
    return shortened(lines[-1].strip(), MESSAGE_LENGTH) if lines else ""


def _one_line(text: bytes) -> str:
    return shortened(" ".join(text.decode(errors="replace").split()), MESSAGE_LENGTH)


def _first_line(stderr: bytes) -> str:
    line = stderr.partition(b"\n")[0].decode(errors="replace").strip()
    return shortened(line, MESSAGE_LENGTH)
