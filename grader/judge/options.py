"""What a user may set for a session, and the defaults for the rest."""

from dataclasses import dataclass, replace

from grader.prefetch import cores
from grader.sandbox.memory import free_memory
from grader.task.task import MIB, Task
from grader.verdicts.verdict import OVERRUN

# For each job's sandboxes and checker.
SPARE_BYTES = 128 * MIB


@dataclass(frozen=True)
class SessionOptions:
    """A limit or a job count of None is the task's own. `memory_limit` is in MiB.

    `sandbox` is "on", "off" or "auto". Every sandbox may read the paths in `share`.
    """

    time_limit: float | None = None
    memory_limit: float | None = None
    compile_time_limit: float | None = None
    checker_time_limit: float | None = None
    strict: bool = False
    sandbox: str = "auto"
    share: tuple[str, ...] = ()
    jobs: int | None = None

    def applied_to(self, task: Task) -> Task:
        own = task.limits
        limits = replace(
            own,
            compile_seconds=self.compile_time_limit or own.compile_seconds,
            checker_seconds=self.checker_time_limit or own.checker_seconds,
            generator_seconds=self.checker_time_limit or own.generator_seconds,
        )
        task = replace(task, limits=limits, rules=replace(task.rules, strict=self.strict))
        memory_bytes = int(self.memory_limit * MIB) if self.memory_limit else None
        return task.with_limits(self.time_limit, memory_bytes)


def default_jobs(task: Task) -> int:
    """Take one job per core, as memory allows. Beyond four, shared caches distort CPU times."""
    each = task.type.processes * task.limits.memory_bytes * OVERRUN + SPARE_BYTES
    return max(1, min(cores(), 4, int(free_memory() / each)))
