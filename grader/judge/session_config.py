"""What a user may set for a session, and the defaults for the rest."""

from dataclasses import replace
from pathlib import Path

from grader.common.frozen import frozen
from grader.system.host import system
from grader.system.prefetch import cores
from grader.task.task import MIB, Task
from grader.verdicts.verdict import OVERRUN

# For each job's sandboxes and checker.
SPARE_BYTES = 128 * MIB


@frozen
class SessionOptions:
    """What a user may set that is no key of a task file. None leaves a value to the task."""

    compile_time_limit: float | None = None
    checker_time_limit: float | None = None
    strict: bool = False
    sandbox: str = "auto"  # or "on" or "off"
    share: tuple[str, ...] = ()  # paths that every sandbox may read
    jobs: int | None = None
    flags: str = ""  # for the user's own programs in C and C++
    takes_library: bool = True  # false for a class, whose programs are not the user's
    is_class: bool = False
    solutions: tuple[Path, ...] = ()  # those that are named

    def applied_to(self, task: Task) -> Task:
        own = task.limits
        limits = replace(
            own,
            compile_seconds=self.compile_time_limit or own.compile_seconds,
            checker_seconds=self.checker_time_limit or own.checker_seconds,
            generator_seconds=self.checker_time_limit or own.generator_seconds,
        )
        return replace(task, limits=limits, rules=replace(task.rules, strict=self.strict))


def default_jobs(task: Task) -> int:
    """Take one job per core, as memory allows. Beyond four, shared caches distort CPU times."""
    each = task.type.processes * task.limits.memory_bytes * OVERRUN + SPARE_BYTES
    return max(1, min(cores(), 4, int(system.free_memory() / each)))
