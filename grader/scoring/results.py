"""The result of grading one solution, or the reason why it could not be graded."""

from grader.common.errors import CompileError, GraderError, UnsupportedLanguageError
from grader.common.frozen import frozen
from grader.languages.executable import Program
from grader.scoring.points import Score, SubtaskResult
from grader.verdicts.verdict import CaseResult, Verdict, unsaid_warnings


@frozen
class Fault:
    """A bug that we found in the source, or by a rerun with checks such as AddressSanitizer."""

    case: str
    place: str  # such as "mine.cpp:5"
    what: str  # the description of the error
    source: str  # the text of the faulty source line, if it is available


@frozen
class Example:
    """A tiny input that a solution fails on."""

    input: str
    answer: str
    verdict: str
    cause: str
    svg: str  # a drawing of the input, or ""; it never contains text from the user


@frozen
class Diagnosis:
    """Extra help for a failed solution: the faulty line, and a tiny failing input."""

    fault: Fault | None = None
    example: Example | None = None


@frozen
class SolutionResult:
    """The score and the case results of one graded solution."""

    name: str
    points: Score
    cases: tuple[CaseResult, ...] = ()  # the cases that were judged, in the task's order
    program: Program | None = None
    compile_error: CompileError | None = None
    score_warnings: tuple[str, ...] = ()
    skipped: int = 0  # how many cases were skipped because they could not change the score
    is_reused: bool = False  # whether the result was loaded from the cache of verdicts
    diagnosis: Diagnosis | None = None

    @property
    def language(self) -> str:
        return self.program.language if self.program else ""

    @property
    def toolchain(self) -> str:
        build_outcome = self.program or self.compile_error
        return build_outcome.toolchain if build_outcome else ""

    @property
    def notes(self) -> tuple[str, ...]:
        return (*(self.program.notes if self.program else ()), *self.score_warnings)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The build's warnings if a case failed, without those that a failure's cause repeats."""
        failures = self.failures
        return unsaid_warnings(self.program.warnings, failures) if self.program and failures else ()

    @property
    def verdict(self) -> Verdict:
        """The overall verdict. If that is PA (partial), the verdict of the first failed case."""
        if self.points.verdict is Verdict.PA and self.failures:
            return self.failures[0].verdict
        return self.points.verdict

    @property
    def is_unchecked(self) -> bool:
        """Whether cases ran, but no output could be checked because no case has an answer file."""
        return bool(self.cases) and all(result.is_unchecked for result in self.cases)

    @property
    def failures(self) -> list[CaseResult]:
        return [result for result in self.cases if not result.accepted]

    @property
    def unstable(self) -> bool:
        return any(result.change for result in self.cases)

    @property
    def subtasks(self) -> tuple[SubtaskResult, ...]:
        return self.points.subtasks

    @property
    def score(self) -> float:
        return self.points.total

    @property
    def most_cpu_seconds(self) -> float:
        return max((result.usage.cpu_seconds for result in self.cases), default=0.0)

    @property
    def most_memory_bytes(self) -> int:
        return max((result.usage.memory_bytes for result in self.cases), default=0)


@frozen
class NotGraded:
    """A solution that the grader could not judge, such as one whose toolchain is missing."""

    name: str
    cause: str
    is_unsupported: bool = False

    @classmethod
    def from_error(cls, name: str, failure: GraderError) -> "NotGraded":
        return cls(name, str(failure), isinstance(failure, UnsupportedLanguageError))


# The outcome of one attempt. A grader error has its own type, so it cannot be taken for a verdict.
AttemptResult = SolutionResult | NotGraded
