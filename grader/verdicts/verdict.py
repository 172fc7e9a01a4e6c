"""Defines the verdicts, and decides a run's verdict from its time, memory, exit code and output."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import TYPE_CHECKING

from grader.common.text import printable
from grader.languages.executable import RUNTIME_OVERHEAD_BYTES, Program
from grader.sandbox.ulimits import choose_stack_limit_bytes
from grader.system.host import system
from grader.system.measurement import HardLimits, Measurement
from grader.task.cases import Case
from grader.task.task import MIB, Task

if TYPE_CHECKING:
    from grader.common.snippets import Snippet
    from grader.languages.hints import Hint

MAX_TASKS = 64
MAX_FOLDER_BYTES = 64 * MIB
# A program is killed at this multiple of a limit, so that the report can show the overrun.
OVERRUN_FACTOR = 1.25
# A run within this fraction of a limit may get another verdict on a rerun or another machine.
NEAR_LIMIT_MARGIN = 0.15

NOT_CHECKED = "not checked"
DOES_NOT_READ = "it does not read what the judge sends"


class Verdict(Enum):
    AC = "accepted"
    PA = "partly accepted"
    WA = "wrong answer"
    TLE = "time limit exceeded"
    MLE = "memory limit exceeded"
    RE = "runtime error"
    OLE = "output limit exceeded"
    CE = "compile error"


@dataclass(frozen=True, slots=True)
class CheckerResult:
    """A checker's judgement of one output."""

    fraction: float | None  # of the case's points; None if the output is wrong
    message: str = ""  # the most informative part of `feedback`
    points: float | None = None  # the score that the checker printed, if any
    feedback: str = ""
    advice: str = ""  # one thing to try
    reason: str = ""  # a message for the staff only, which no student's page may show
    # The answer and the output around the word that a comparison rejected.
    snippets: "tuple[Snippet, Snippet] | None" = field(default=None, compare=False)

    @property
    def verdict(self) -> Verdict:
        if self.fraction is None:
            return Verdict.WA
        return Verdict.AC if self.fraction == 1 else Verdict.PA

    @property
    def cause(self) -> str:
        if self.verdict is Verdict.PA:
            return ": ".join(filter(None, [f"earns {self.fraction:.4g}", self.message]))
        return "" if self.verdict is Verdict.AC else self.message or "the checker rejects it"


@dataclass(frozen=True, slots=True)
class CaseResult:
    """The result of running one solution on one test case."""

    case: Case
    verdict: Verdict
    detail: str  # safe to print; the first line is the cause
    usage: Measurement
    checker_result: CheckerResult = CheckerResult(None)
    advice: str = ""
    # The usage and the limit, if the output was right and the run was close to that limit.
    near_limit: str = ""
    output_digest: int = 0
    output: bytes = b""  # the start of the output, if `case.keeps_output` is set
    ran_again: bool = False
    change: str = ""  # how two runs of the case differed
    hint: "Hint | None" = None  # the likeliest cause, if it is a hint; `detail` starts with it

    @property
    def cause(self) -> str:
        """One line on why the case failed. It has no staff-only text, so students may see it."""
        return self.detail.partition("\n")[0]

    @property
    def reason(self) -> str:
        """The checker's staff-only explanation of a wrong or partly accepted output, or ""."""
        is_from_checker = self.verdict in (Verdict.WA, Verdict.PA)
        return printable(self.checker_result.reason) if is_from_checker else ""

    @property
    def full_cause(self) -> str:
        """Why the case failed, with the checker's staff-only text. Never show it to a student."""
        return f"{self.cause.removesuffix('.')}: {self.reason}" if self.reason else self.cause

    @property
    def full_detail(self) -> str:
        return self.full_cause + self.detail.removeprefix(self.cause)

    @property
    def accepted(self) -> bool:
        return self.verdict is Verdict.AC

    @property
    def is_unchecked(self) -> bool:
        """Whether the run ended normally on a case that has no expected answer to check."""
        return self.accepted and not self.case.is_checked

    @property
    def verdict_name(self) -> str:
        return NOT_CHECKED if self.is_unchecked else self.verdict.name

    @property
    def passed(self) -> bool:
        """Whether the run earns full or partial points for the case."""
        return self.verdict in (Verdict.AC, Verdict.PA)

    @property
    def fraction(self) -> float:
        return (self.checker_result.fraction or 0.0) if self.passed else 0.0

    def without_captured_output(self) -> "CaseResult":
        """Return the result without the stored answer, output and stderr, to save memory."""
        if not (self.output or self.usage.stderr_tail or self.checker_result.snippets):
            return self
        return replace(
            self,
            output=b"",
            usage=replace(self.usage, stderr_tail=b""),
            checker_result=replace(self.checker_result, snippets=None),
        )

    def describe_difference(self, again: "CaseResult") -> str:
        """Return how a second run on the same input differs from this one, or "" if it does not."""
        if again.verdict is not self.verdict:
            return f"{self.verdict.name}, then {again.verdict.name}"
        cut_short = self.usage.stopped_for or again.usage.stopped_for
        return "" if cut_short or again.output_digest == self.output_digest else "another output"


def unsaid_warnings(warnings: Sequence[str], failures: Sequence[CaseResult]) -> tuple[str, ...]:
    """Return the warnings, without each hint that already leads the cause of one of `failures`."""
    said = {failure.hint.as_warning() for failure in failures if failure.hint}
    return tuple(warning for warning in warnings if warning not in said)


def allowed_memory_bytes(task: Task, program: Program) -> int:
    """Return the total memory that the program may use, in bytes.

    In Java the task's limit applies only to the heap, so the total adds room for the stack and the
    JVM.
    """
    limits = task.limits
    if program.heap_exhausted and not task.rules.strict:  # heap, stack and runtime
        return 2 * limits.memory_bytes + RUNTIME_OVERHEAD_BYTES
    return limits.memory_bytes


def compute_hard_limits(task: Task, program: Program, given_bytes: int = 0) -> HardLimits:
    """Return the limits at which a run is killed, which are a little above the task's limits.

    `given_bytes` is the size of the files that we put in the run's folder.
    """
    limits = task.limits
    return HardLimits(
        cpu_seconds=limits.cpu_seconds * OVERRUN_FACTOR,
        wall_seconds=limits.wall_seconds,
        memory_bytes=int(allowed_memory_bytes(task, program) * OVERRUN_FACTOR),
        stack_bytes=program.stack_bytes or choose_stack_limit_bytes(2 * limits.memory_bytes),
        file_bytes=max(limits.output_bytes, given_bytes),
        folder_bytes=max(MAX_FOLDER_BYTES, 2 * limits.output_bytes) + given_bytes,
        tasks=MAX_TASKS,
    )


def judge_run(
    case: Case,
    usage: Measurement,
    output_bytes: int,
    check: Callable[[], CheckerResult],
    task: Task,
    program: Program,
) -> CaseResult:
    """Decide a run's verdict from its resource usage, its exit code and its output.

    `check` runs the checker on the output. It is not called if the program crashed or clearly
    exceeded a limit.
    """
    # Check the limits before the exit code. A program that exceeds a limit usually dies from our
    # SIGKILL or from a failed write, and the limit is the real cause.
    failure = _find_exceeded_limit(usage, output_bytes, task, program)
    if usage.exit_code or usage.stopped_for:
        verdict, detail = failure or (Verdict.RE, "")  # the cause of a crash is filled in later
        return CaseResult(case, verdict, detail, usage)
    near_limit = _describe_near_limit(usage, task, program)
    if failure and not (near_limit and failure[0] in (Verdict.TLE, Verdict.MLE)):
        return CaseResult(case, *failure, usage)
    checker_result = check() if case.is_checked else CheckerResult(1.0)
    if task.scoring.slow_runs_earn_less:
        checker_result = _apply_time_penalty(
            checker_result, usage.cpu_seconds / task.limits.cpu_seconds
        )
    verdict, detail = failure or (checker_result.verdict, checker_result.cause)
    return CaseResult(
        case,
        verdict,
        detail,
        usage,
        checker_result,
        near_limit=near_limit if checker_result.fraction else "",
    )


def _apply_time_penalty(result: CheckerResult, time_fraction: float) -> CheckerResult:
    """Reduce the points of a run that used more than half of the time limit.

    `time_fraction` is the CPU time divided by the limit. The points fall linearly, to 1% at the
    limit.
    """
    if not result.fraction or not 0.5 < time_fraction <= 1:
        return result
    percent = 1 + int((100 * result.fraction - 1) * 2 * (1 - time_fraction))
    message = "it took over half of the time limit"
    return replace(result, fraction=percent / 100, message=message, reason="")


def _describe_near_limit(usage: Measurement, task: Task, program: Program) -> str:
    """Return text such as "0.95 s against 1 s" if the time or memory is near its limit, or ""."""
    limits, memory = task.limits, allowed_memory_bytes(task, program)
    share, figures = max(
        (
            usage.cpu_seconds / limits.cpu_seconds,
            f"{usage.cpu_seconds:.2f} s against {limits.cpu_seconds:g} s",
        ),
        (
            usage.memory_bytes / max(memory, 1),
            f"{usage.memory_bytes / MIB:.1f} MiB against {memory / MIB:g} MiB",
        ),
    )
    return figures if abs(share - 1) <= NEAR_LIMIT_MARGIN else ""


def _find_exceeded_limit(
    usage: Measurement, output_bytes: int, task: Task, program: Program
) -> tuple[Verdict, str] | None:
    """Return the verdict and the cause for the first limit that the run broke, or None."""
    limits = task.limits
    if usage.stopped_for == "tasks":
        return Verdict.RE, f"more than {MAX_TASKS} processes and threads"
    if task.rules.strict and usage.spawned and not program.needs_threads:
        return Verdict.RE, "started a thread or a process, which CMS forbids"
    if cause := _describe_memory_excess(usage, task, program):
        return Verdict.MLE, cause
    if output_bytes > limits.output_bytes or usage.stopped_for == "output":
        return Verdict.OLE, f"output over {limits.output_bytes / MIB:g} MiB"
    if usage.stopped_for == "files" or system.is_file_size_limit_exit(usage.exit_code):
        return Verdict.OLE, "wrote too many files, or too large a file"
    if usage.cpu_seconds > limits.cpu_seconds:
        return Verdict.TLE, f"CPU time over {limits.cpu_seconds:g} s"
    if usage.stopped_for == "wall":
        cause = f"; {DOES_NOT_READ}" if usage.left_unread else ""
        return Verdict.TLE, f"wall time over {limits.wall_seconds:g} s{cause}"
    return None


def _describe_memory_excess(usage: Measurement, task: Task, program: Program) -> str:
    """Return which memory limit the run exceeded, the heap's or the total, or "" for neither."""
    if program.heap_exhausted:
        exit_code, message = program.heap_exhausted
        if usage.exit_code == exit_code and message in usage.stderr_tail:
            return f"heap over {task.limits.memory_bytes / MIB:g} MiB"
    allowed = allowed_memory_bytes(task, program)
    return f"memory over {allowed / MIB:g} MiB" if usage.memory_bytes > allowed else ""


def merge_runs_of_case(case: Case, runs: Sequence[CaseResult]) -> CaseResult:
    """Return the last of several runs on one case, with the peak time and memory of all the runs.

    Peaks are used instead of sums, because the limits apply to each run separately.
    """
    usages = [run.usage for run in runs]
    usage = replace(
        usages[-1],
        cpu_seconds=max(usage.cpu_seconds for usage in usages),
        wall_seconds=max(usage.wall_seconds for usage in usages),
        memory_bytes=max(usage.memory_bytes for usage in usages),
        spawned=any(usage.spawned for usage in usages),
    )
    return replace(runs[-1], case=case, usage=usage)
