"""From a measurement to a verdict."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum

from grader.common.text import printable
from grader.languages.executable import RUNTIME_OVERHEAD_BYTES, Program
from grader.sandbox.ulimits import stack_bytes
from grader.system.host import system
from grader.system.measurement import HardLimits, Measurement
from grader.task.cases import Case
from grader.task.task import MIB, Task

MAX_TASKS = 64
MAX_FOLDER_BYTES = 64 * MIB
# Programs are stopped a little past a limit, so that the overrun can be shown.
OVERRUN = 1.25
# Within this share of a limit, another run or machine may land on its other side.
MARGIN = 0.15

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
    """What a checker makes of an output."""

    fraction: float | None  # of the case's points; None if the output is wrong
    message: str = ""  # the telling part of the feedback
    points: float | None = None  # the checker's own figure, where it gives one
    feedback: str = ""
    advice: str = ""  # one thing to try
    reason: str = ""  # what the checker tells only the judges, which no student's page may show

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
    """How a solution did on one case."""

    case: Case
    verdict: Verdict
    detail: str  # safe to print; the first line is the cause
    usage: Measurement
    checker_result: CheckerResult = CheckerResult(None)
    advice: str = ""
    # The figures, if the output was right and only just inside or outside a limit.
    near_limit: str = ""
    output_digest: int = 0
    output: bytes = b""  # its start, if the case `keeps_output`
    ran_again: bool = False
    change: str = ""  # how two runs of the case differed

    @property
    def cause(self) -> str:
        """Return the cause as a contestant may see it, without the checker's reason."""
        return self.detail.partition("\n")[0]

    @property
    def reason(self) -> str:
        """Return the checker's words for the judges, if the checker decided the verdict."""
        is_checkers = self.verdict in (Verdict.WA, Verdict.PA)
        return printable(self.checker_result.reason) if is_checkers else ""

    @property
    def full_cause(self) -> str:
        """Return the cause with the checker's reason. This is not for a student's page."""
        return f"{self.cause.removesuffix('.')}: {self.reason}" if self.reason else self.cause

    @property
    def full_detail(self) -> str:
        return self.full_cause + self.detail.removeprefix(self.cause)

    @property
    def accepted(self) -> bool:
        return self.verdict is Verdict.AC

    @property
    def is_unchecked(self) -> bool:
        """Whether it ended well on an input that has no answer, and so has no verdict."""
        return self.accepted and not self.case.is_checked

    @property
    def verdict_name(self) -> str:
        return NOT_CHECKED if self.is_unchecked else self.verdict.name

    @property
    def passed(self) -> bool:
        """Whether it earns all of the case or a part."""
        return self.verdict in (Verdict.AC, Verdict.PA)

    @property
    def fraction(self) -> float:
        return (self.checker_result.fraction or 0.0) if self.passed else 0.0

    def change_in(self, again: "CaseResult") -> str:
        """Say how another run on the same input differs from this one, or return ""."""
        if again.verdict is not self.verdict:
            return f"{self.verdict.name}, then {again.verdict.name}"
        cut_short = self.usage.stopped_for or again.usage.stopped_for
        return "" if cut_short or again.output_digest == self.output_digest else "another output"


def memory_allowed(task: Task, program: Program) -> int:
    limits = task.limits
    if program.heap_exhausted and not task.rules.strict:  # the heap, as much stack, and the runtime
        return 2 * limits.memory_bytes + RUNTIME_OVERHEAD_BYTES
    return limits.memory_bytes


def hard_limits_for(task: Task, program: Program, given_bytes: int = 0) -> HardLimits:
    """Say where a run is stopped. `given_bytes` is the size of what we put in its folder."""
    limits = task.limits
    return HardLimits(
        cpu_seconds=limits.cpu_seconds * OVERRUN,
        wall_seconds=limits.wall_seconds,
        memory_bytes=int(memory_allowed(task, program) * OVERRUN),
        stack_bytes=program.stack_bytes or stack_bytes(2 * limits.memory_bytes),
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
    """Turn a measurement into a verdict. `check` is called only if the output could matter."""
    # Limits come before signals and exit codes: a program that is past a limit usually dies of
    # it, by our SIGKILL or by a failed write, and the limit is the cause worth naming.
    failure = _past_limit(usage, output_bytes, task, program)
    if usage.exit_code or usage.stopped_for:
        return CaseResult(
            case, *(failure or (Verdict.RE, "")), usage
        )  # the diagnosis finds the words
    near_limit = _near_limit(usage, task, program)
    if failure and not (near_limit and failure[0] in (Verdict.TLE, Verdict.MLE)):
        return CaseResult(case, *failure, usage)
    checker_result = check() if case.is_checked else CheckerResult(1.0)
    if task.scoring.slow_runs_earn_less:
        checker_result = _for_its_time(checker_result, usage.cpu_seconds / task.limits.cpu_seconds)
    verdict, detail = failure or (checker_result.verdict, checker_result.cause)
    return CaseResult(
        case,
        verdict,
        detail,
        usage,
        checker_result,
        near_limit=near_limit if checker_result.fraction else "",
    )


def _for_its_time(result: CheckerResult, share: float) -> CheckerResult:
    """Let a case's percentage fall from half of the time limit on, to 1 at the limit."""
    if not result.fraction or not 0.5 < share <= 1:
        return result
    percent = 1 + int((100 * result.fraction - 1) * 2 * (1 - share))
    message = "it took over half of the time limit"
    return replace(result, fraction=percent / 100, message=message, reason="")


def _near_limit(usage: Measurement, task: Task, program: Program) -> str:
    limits, memory = task.limits, memory_allowed(task, program)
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
    return figures if abs(share - 1) <= MARGIN else ""


def _past_limit(
    usage: Measurement, output_bytes: int, task: Task, program: Program
) -> tuple[Verdict, str] | None:
    limits = task.limits
    memory_limit = f"{limits.memory_bytes / MIB:g} MiB"
    if usage.stopped_for == "tasks":
        return Verdict.RE, f"more than {MAX_TASKS} processes and threads"
    if task.rules.strict and usage.spawned and not program.needs_threads:
        return Verdict.RE, "started a thread or a process, which CMS forbids"
    if program.heap_exhausted:
        exit_code, message = program.heap_exhausted
        if usage.exit_code == exit_code and message in usage.stderr_tail:
            return Verdict.MLE, f"heap over {memory_limit}"
    allowed = memory_allowed(task, program)
    if usage.memory_bytes > allowed:
        return Verdict.MLE, f"memory over {allowed / MIB:g} MiB"
    if output_bytes > limits.output_bytes or usage.stopped_for == "output":
        return Verdict.OLE, f"output over {limits.output_bytes / MIB:g} MiB"
    if usage.stopped_for == "files" or system.ended_for_file_size(usage.exit_code):
        return Verdict.OLE, "wrote files too large or too many"
    if usage.cpu_seconds > limits.cpu_seconds:
        return Verdict.TLE, f"CPU time over {limits.cpu_seconds:g} s"
    if usage.stopped_for == "wall":
        cause = f"; {DOES_NOT_READ}" if usage.left_unread else ""
        return Verdict.TLE, f"wall time over {limits.wall_seconds:g} s{cause}"
    return None


def last_with_peaks(case: Case, runs: Sequence[CaseResult]) -> CaseResult:
    """Combine several runs on a case. Each has the limits to itself, so the peaks count."""
    usages = [run.usage for run in runs]
    usage = replace(
        usages[-1],
        cpu_seconds=max(usage.cpu_seconds for usage in usages),
        wall_seconds=max(usage.wall_seconds for usage in usages),
        memory_bytes=max(usage.memory_bytes for usage in usages),
        spawned=any(usage.spawned for usage in usages),
    )
    return replace(runs[-1], case=case, usage=usage)
