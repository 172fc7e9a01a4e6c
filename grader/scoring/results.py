"""What grading found."""

from grader.common.errors import CompileError, GraderError, UnsupportedError
from grader.common.frozen import frozen
from grader.languages.executable import Program
from grader.scoring.points import Score, SubtaskResult
from grader.verdicts.verdict import CaseResult, Verdict


@frozen
class Fault:
    """What a build with checks found."""

    case: str
    place: str  # such as "mine.cpp:5"
    what: str
    source: str  # the text of that line, if we have it


@frozen
class Example:
    """A tiny input that a solution fails on."""

    input: str
    answer: str
    verdict: str
    cause: str
    svg: str  # a drawing that holds no user's text, or ""


@frozen
class Diagnosis:
    """What a closer look at a failed solution adds to its verdicts."""

    fault: Fault | None = None
    example: Example | None = None


@frozen
class SolutionResult:
    """What grading found for one solution."""

    name: str
    points: Score
    cases: tuple[CaseResult, ...] = ()  # those that were judged, in the task's order
    program: Program | None = None
    compile_error: CompileError | None = None
    score_warnings: tuple[str, ...] = ()
    skipped: int = 0  # how many other cases could not matter
    is_reused: bool = False  # whether an earlier command stored the result
    diagnosis: Diagnosis | None = None

    @property
    def language(self) -> str:
        return self.program.language if self.program else ""

    @property
    def toolchain(self) -> str:
        built_or_not = self.program or self.compile_error
        return built_or_not.toolchain if built_or_not else ""

    @property
    def notes(self) -> tuple[str, ...]:
        return (*(self.program.notes if self.program else ()), *self.score_warnings)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.program.warnings if self.program and self.failures else ()

    @property
    def verdict(self) -> Verdict:
        """The task's own judge's, or else that of the first case that kept it from full marks."""
        if self.points.verdict is Verdict.PA and self.failures:
            return self.failures[0].verdict
        return self.points.verdict

    @property
    def is_unchecked(self) -> bool:
        """Whether no case that ran has a verdict, for want of answers."""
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
    def because(cls, name: str, failure: GraderError) -> "NotGraded":
        return cls(name, str(failure), isinstance(failure, UnsupportedError))


# How an attempt fared. A fault of the grader is kept apart, so that it never passes for a verdict.
AttemptResult = SolutionResult | NotGraded
