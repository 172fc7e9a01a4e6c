"""What grading found."""

from dataclasses import dataclass

from grader.errors import CompileError, GraderError, UnsupportedError
from grader.languages.program import Program
from grader.sandbox.bubblewrap import Sandbox
from grader.scoring.points import Score, SubtaskResult
from grader.task.task import Task
from grader.verdicts.verdict import CaseResult, Verdict


@dataclass(frozen=True)
class SolutionResult:
    """What grading found for one solution.

    `cases` are those that were judged, in the task's order. `skipped` others could not matter.
    """

    name: str
    points: Score
    cases: tuple[CaseResult, ...] = ()
    program: Program | None = None
    compile_error: CompileError | None = None
    score_warnings: tuple[str, ...] = ()
    skipped: int = 0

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


@dataclass(frozen=True)
class NotGraded:
    """A solution that the grader could not judge, such as one whose toolchain is missing."""

    name: str
    cause: str
    is_unsupported: bool = False

    @classmethod
    def because(cls, name: str, failure: GraderError) -> "NotGraded":
        return cls(name, str(failure), isinstance(failure, UnsupportedError))


@dataclass(frozen=True)
class Report:
    sandbox: Sandbox
    task: Task
    solutions: tuple[SolutionResult, ...]
    not_graded: tuple[NotGraded, ...]

    def ranked(self) -> list[tuple[int, SolutionResult]]:
        """Best first. Equal scores share a rank and keep their order."""
        by_score = sorted(self.solutions, key=lambda solution: -solution.score)
        scores = [solution.score for solution in by_score]
        return [(scores.index(solution.score) + 1, solution) for solution in by_score]


class Interrupted(KeyboardInterrupt):
    """Carries what was known when grading was stopped."""

    def __init__(self, report: Report) -> None:
        super().__init__()
        self.report = report
