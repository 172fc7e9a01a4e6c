"""The ways in which checkers take their arguments and give their results."""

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
TESTLIB_REJECTIONS = (1, 2, 4, 8)  # wrong, badly formed, extra output, too little output
# How testlib's last words start, by its exit code.
TESTLIB_RULINGS = {
    TESTLIB_OK: r"ok\b|points [\d.]",  # UOJ's copy of testlib.h exits with 0 after quitp
    1: "wrong answer",
    3: "FAIL",
    TESTLIB_POINTS: r"points \S",
    **dict.fromkeys((2, 4, 8), "wrong output format|unexpected eof"),
}
KATTIS_ACCEPTED, KATTIS_REJECTED = 42, 43
UOJ_PASS = re.compile(rb"\s*(ok|points)(\s|$)")
# The files that a checker is given, in the order of its arguments.
OUTPUT_FIRST = ("input", "output", "answer")
ANSWER_FIRST = ("input", "answer", "output")
NO_ANSWER = ("input", "output")


class ProgramChecker(OutputChecker):
    exit_codes: Sequence[int]
    arguments: tuple[str, ...] = OUTPUT_FIRST
    rules_by: str  # for reports, as in "it rules by its exit code"
    takes_case_arguments = False

    def __init__(self, process: HelperProcess, settings: CheckerProgram) -> None:
        self.process = process
        self.settings = settings

    def check(self, case: Case, output: BinaryIO) -> CheckerResult:
        return self.checker_result(self.run(case, output), case)

    def run(self, case: Case, output: BinaryIO, seconds: float = 0) -> Measurement:
        """Run the checker on an output, within its usual time limit or `seconds`."""
        sandbox, sources = self.process.sandbox, {"input": case.input, "answer": case.answer}
        sandbox.clear()
        files = [
            sandbox.deliver(sources[name], name)
            if name in sources
            else self.process.receive(output, name)
            for name in self.arguments
        ]
        others = case.checker_arguments if self.takes_case_arguments else ()
        return self.process.run([*files, *others], seconds=seconds)

    def set_up(self, case: Case) -> tuple[Path, Path]:
        """Give it the case, and return where it finds the input and the answer."""
        sandbox = self.process.sandbox
        sandbox.clear()
        return sandbox.deliver(case.input, "input"), sandbox.deliver(case.answer, "answer")

    def interactor_arguments(self, case: Case, log: Path) -> list[str | Path]:
        """Give it the case, and return its arguments as an interactor."""
        input_file, answer = self.set_up(case)
        return [input_file, log, answer]

    def rejects(self, usage: Measurement) -> bool:
        """Tell from how it ended, as an interactor, whether the solution has lost the case."""
        return usage.exit_code not in (TESTLIB_OK, TESTLIB_POINTS)

    @abstractmethod
    def checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        """Read what a finished run said. Raise `GraderError` if that makes no sense."""

    def _number(self, text: bytes, most: float, what: str, case: Case) -> float:
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not (0 <= number <= most * (1 + 1e-9) and math.isfinite(number)):
            bounds = f"from 0 to {most:g}" if math.isfinite(most) else "of 0 or more"
            shown = shortened(text.decode(errors="replace").strip(), 40)
            raise self.process.fault(f"{what} is {shown!r}, not a number {bounds}", case.name)
        return min(number, most)

    def _for_points(
        self, text: bytes, what: str, case: Case, message: str, out_of: float | None = None
    ) -> CheckerResult:
        """Read a score, which is in the case's own points unless it is `out_of` some number."""
        if out_of := self.settings.scores_out_of or out_of:
            if out_of == 1 and (points := self._number(text, math.inf, what, case)) > 1 + 1e-9:
                raise GraderError(
                    f"case {case.name} is awarded {points:g} points, but the task does not say out"
                    " of how many",
                    "give that as checker_out_of in dreaming.yaml",
                )
            return CheckerResult(self._number(text, out_of, what, case) / out_of, message)
        points = self._number(text, math.inf if case.worth is None else case.worth, what, case)
        return CheckerResult(points / case.worth if case.worth else 1.0, message, points)


class CmsChecker(ProgramChecker):
    """Prints the fraction earned, and a message on standard error. A manager does the same."""

    exit_codes = (0,)
    arguments: tuple[str, ...] = ANSWER_FIRST
    rules_by = "the score that it prints"
    takes_case_arguments = True

    def checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        self.process.check_exit(usage, self.exit_codes, case.name)
        message = _first_line(usage.stderr_tail)
        # The IOI's testlib exits 0 even then.
        if failure := re.search(rb"(?m)^Judge Failure.*\n?.*", usage.stderr_tail):
            words = " ".join(failure[0].decode(errors="replace").split())
            raise self.process.fault(shortened(words, MESSAGE_LENGTH), case.name)
        first_line, _, later_stdout = self.process.sandbox.read_stdout(2000).partition(b"\n")
        most = self.settings.scores_out_of or 1
        fraction = self._number(first_line, most, "its score", case) / most
        # CMS shows a contestant only the first line of standard error.
        later_lines = usage.stderr_tail.partition(b"\n")[2].strip() or later_stdout
        reason = _one_line(re.sub(rb"(?m)^\s*ADMIN_MESSAGE:", b"", later_lines))
        return CheckerResult(fraction or None, CMS_STOCK_TEXTS.get(message, message), reason=reason)


class TestlibChecker(ProgramChecker):
    """Rules by its exit code, with points on standard error."""

    exit_codes: Sequence[int] = (TESTLIB_OK, TESTLIB_POINTS, *TESTLIB_REJECTIONS)
    rules_by = "testlib's exit codes"

    def checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        ruling = _testlib_ruling(usage)
        if ruling.startswith("partially correct"):
            raise self.process.fault("it scores by _pc(), which has no fixed meaning", case.name)
        ending = replace(usage, stderr_tail=ruling.encode()) if ruling else usage
        self.process.check_exit(ending, self.exit_codes, case.name)
        if not ruling and b"Traceback (most recent call last)" in usage.stderr_tail:
            self.process.check_exit(usage, [TESTLIB_OK], case.name)  # Python, too, exits 1
        message = ruling or _first_line(usage.stderr_tail)
        if usage.exit_code != TESTLIB_POINTS and not ruling.startswith("points"):
            return CheckerResult(1.0 if usage.exit_code == TESTLIB_OK else None, message)
        points = ruling.split()[1].encode() if ruling else usage.stderr_tail
        return self._for_points(
            points, "its score", case, message, 1 if case.worth is None else None
        )


class UojChecker(TestlibChecker):
    """Rules by the first word of its standard error, whatever its exit code."""

    exit_codes = range(256)
    rules_by = "the first word of its standard error"

    def interactor_arguments(self, case: Case, log: Path) -> list[str | Path]:
        return super().interactor_arguments(case, Path("/dev/stdin"))

    def rejects(self, usage: Measurement) -> bool:
        return not UOJ_PASS.match(usage.stderr_tail)

    def checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        said = usage.stderr_tail.strip()
        has_failed = not said or said.startswith((b"FAIL", b"Traceback (most recent call last)"))
        self.process.check_exit(usage, [0] if has_failed else self.exit_codes, case.name)
        message = _first_line(said)
        if has_failed:
            raise self.process.fault(message or "it gives no ruling on standard error", case.name)
        if not self.rejects(usage):
            if said.startswith(b"ok"):
                return CheckerResult(1.0, message)
            points = NUMBER.match(said.removeprefix(b"points").lstrip())
            return self._for_points(points[0] if points else said, "its score", case, message, 1)
        if not usage.exit_code and UOJ_PASS.match(said.rpartition(b"\n")[2]):
            raise self.process.fault(
                f"it prints '{message}' before its ruling, so UOJ would give 0", case.name
            )
        return CheckerResult(None, message)


class KattisValidator(ProgramChecker):
    """Reads the output on standard input, rules by its exit code, and writes feedback files."""

    exit_codes = (KATTIS_ACCEPTED, KATTIS_REJECTED)
    arguments = ("input", "answer", "feedback folder")
    rules_by = "the exit codes 42 and 43"
    is_in_later_pass = False

    @property
    def _feedback(self) -> Path:
        return self.process.sandbox.folder / "feedback"

    def _arguments(self, case: Case) -> list[str | Path]:
        """Give it the case, and return its arguments. Its feedback lasts from pass to pass."""
        sandbox = self.process.sandbox
        if self.is_in_later_pass:
            empty_folder(sandbox.inbox)
            files = sandbox.deliver(case.input, "input"), sandbox.deliver(case.answer, "answer")
        else:
            files = self.set_up(case)
            self._feedback.mkdir()
        return [*files, f"{self._feedback}/", *case.checker_arguments]

    def interactor_arguments(self, case: Case, log: Path) -> list[str | Path]:
        return self._arguments(case)

    def rejects(self, usage: Measurement) -> bool:
        return usage.exit_code != KATTIS_ACCEPTED

    def run(self, case: Case, output: BinaryIO, seconds: float = 0) -> Measurement:
        arguments = self._arguments(case)
        redirects = Redirects(self.process.receive(output, "output"))
        return self.process.run(arguments, redirects, seconds)

    def checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        self.process.check_exit(usage, self.exit_codes, case.name)
        texts = (self._read(name) for name in ("judgemessage.txt", "teammessage.txt"))
        feedback = next(filter(None, texts), b"").decode(errors="replace").strip()
        # Some validators log all that happens, and the cause comes last.
        last_line = shortened(feedback.rpartition("\n")[2].strip(), MESSAGE_LENGTH)
        message = " ".join(feedback.split()) if len(feedback) <= SHORT_FEEDBACK else last_line
        result = self._score(usage, case, message)
        if case.is_pass_fail and result.verdict is Verdict.PA:
            raise self.process.fault("it gives a partial score in a pass-fail group", case.name)
        return replace(result, feedback=feedback[:KEPT_FEEDBACK])

    def _score(self, usage: Measurement, case: Case, message: str) -> CheckerResult:
        points, share = self._read("score.txt"), self._read("score_multiplier.txt")
        rejected = usage.exit_code == KATTIS_REJECTED
        if (points, share) == (None, None):
            is_last_pass = self._read("nextpass.in") is None
            if self.settings.must_score and is_last_pass and not rejected:
                raise self.process.fault("it accepts, but writes no score.txt", case.name)
            return CheckerResult(None if rejected else 1.0, message)
        if rejected or not self.settings.may_score or None not in (points, share):
            raise self.process.fault("it writes a score where none is allowed", case.name)
        if points is not None:
            return self._for_points(points, "its score.txt", case, message)
        return CheckerResult(
            self._number(share or b"", 1, "its score_multiplier.txt", case), message
        )

    def take_next_input(self, target: Path) -> bool:
        """Move the input of another pass to `target`, if it has asked for one."""
        if self._read("nextpass.in") is None:
            return False
        target.unlink(missing_ok=True)
        with open_plain_file(self._feedback / "nextpass.in") as source, target.open("wb") as file:
            shutil.copyfileobj(source, file)
        for name in ("nextpass.in", "score.txt", "score_multiplier.txt"):
            (self._feedback / name).unlink(missing_ok=True)
        return True

    def _read(self, name: str) -> bytes | None:
        path = self._feedback / name
        exists = not self._feedback.is_symlink() and path.is_file()
        return read_plain_file(path, 1 << 20) if exists else None


class SinolChecker(ProgramChecker):
    """Prints OK or any other word, then a comment, and then a percentage."""

    exit_codes = (0, 1, 2)
    rules_by = "printing OK or another word"

    def checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        printed = self.process.sandbox.read_stdout(1 << 16)
        # With no ruling, an exit code of 1 is a crash.
        self.process.check_exit(usage, self.exit_codes if printed.strip() else [0], case.name)
        ruling, comment, percentage, *_ = map(bytes.strip, [*printed.split(b"\n"), b"", b""])
        if ruling != b"OK":
            return CheckerResult(None, _first_line(comment))
        if ratio := re.fullmatch(rb"(\d{1,18})/([1-9]\d{0,17})", percentage):
            percentage = b"%r" % (int(ratio[1]) / int(ratio[2]))
        share = self._number(percentage or b"100", 100, "its percentage", case) / 100
        return CheckerResult(share, _first_line(comment))


class ExitCodeChecker(ProgramChecker):
    """Accepts with exit code 0, and rejects with another code or a failed assertion.

    Any other exception or crash is the checker's own fault.
    """

    exit_codes = range(126)  # a shell reports its own failures and signals with higher codes
    rules_by = "its exit code or a failed assert"

    def checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        return _own_rejection(self.process, usage, case) or CheckerResult(1.0)


class AnswerFirstExitCodeChecker(ExitCodeChecker):
    arguments = ANSWER_FIRST


class NoAnswerExitCodeChecker(ExitCodeChecker):
    arguments = NO_ANSWER


class ScoreChecker(CmsChecker):
    """Prints a score as a CMS checker does, but may also reject as an `ExitCodeChecker` does."""

    arguments: tuple[str, ...] = OUTPUT_FIRST
    takes_case_arguments = False

    def checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        return _own_rejection(self.process, usage, case) or super().checker_result(usage, case)


class AnswerFirstScoreChecker(ScoreChecker):
    arguments = ANSWER_FIRST


class NoAnswerScoreChecker(ScoreChecker):
    arguments = NO_ANSWER


class CphChecker(ProgramChecker):
    """Accepts with exit code 0. As in cph, every other ending rejects, even an exception."""

    exit_codes = (0,)
    arguments = NO_ANSWER
    rules_by = "its exit code"

    def __init__(self, process: HelperProcess, settings: CheckerProgram) -> None:
        super().__init__(process, settings)
        process.add_environment(("DEBUG=true", "CPH=true"))

    def checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        self.process.check_exit(usage, [usage.exit_code], case.name)  # for a limit that it passed
        return _rejection(self.process, usage) if usage.exit_code else CheckerResult(1.0)


class UntriedChecker(ProgramChecker):
    """A placeholder for a checker with an unknown protocol. Checking a case raises an error."""

    def checker_result(self, usage: Measurement, case: Case) -> CheckerResult:
        raise self.process.fault("its protocol is unknown; give it as checker_protocol", case.name)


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
    """Tell whether an output can be checked only against an answer."""
    return isinstance(checker, Comparison) or "answer" in PROTOCOLS[checker.protocol].arguments


def with_answers_optional(task: Task) -> Task:
    """Check the cases that have no answer too, if the task's checker takes no answer."""
    if needs_answer(task.checker):
        return task
    return replace(task, cases=tuple(replace(case, is_checked=True) for case in task.cases))


def _own_rejection(process: HelperProcess, usage: Measurement, case: Case) -> CheckerResult | None:
    """Read a non-zero exit code or a failed assertion. Raise `GraderError` for any other crash."""
    trace = read_trace(usage.stderr_tail.decode(errors="replace")) if usage.exit_code else None
    exit_codes: Sequence[int] = ExitCodeChecker.exit_codes
    if trace:
        exit_codes = [usage.exit_code] if "assertion" in trace.what.lower() else []
    process.check_exit(usage, exit_codes, case.name)
    return _rejection(process, usage) if usage.exit_code else None


def _rejection(process: HelperProcess, usage: Measurement) -> CheckerResult:
    """Reject with the checker's exception and its place, or else with what the checker printed."""
    if trace := read_trace(usage.stderr_tail.decode(errors="replace")):
        places = (f" at {Path(frame.file).name}:{frame.line}" for frame in trace.frames)
        return CheckerResult(None, reason=shortened(trace.what, MESSAGE_LENGTH) + next(places, ""))
    printed = usage.stderr_tail.strip() or process.sandbox.read_stdout(2000).strip()
    first_line, _, later_lines = printed.partition(b"\n")
    return CheckerResult(None, _one_line(first_line), reason=_one_line(later_lines))


def _testlib_ruling(usage: Measurement) -> str:
    """Find the line that testlib wrote as it ended, after anything that the checker printed."""
    words = "|".join(filter(None, [TESTLIB_RULINGS.get(usage.exit_code), "partially correct"]))
    stderr = usage.stderr_tail.decode(errors="replace")
    # It starts a line, unless what came before it had no line end.
    lines = re.findall(rf"(?m)^(?:{words}).*", stderr)
    if not lines and usage.exit_code == TESTLIB_POINTS:
        lines = re.findall(r"points \S.*", stderr)
    return shortened(lines[-1].strip(), MESSAGE_LENGTH) if lines else ""


def _one_line(text: bytes) -> str:
    return shortened(" ".join(text.decode(errors="replace").split()), MESSAGE_LENGTH)


def _first_line(stderr: bytes) -> str:
    line = stderr.partition(b"\n")[0].decode(errors="replace").strip()
    return shortened(line, MESSAGE_LENGTH)
