"""The options of a judging session, and the default number of parallel jobs."""

from dataclasses import replace
from pathlib import Path

from grader.common.frozen import frozen
from grader.system.host import system
from grader.system.prefetch import usable_core_count
from grader.task.task import MIB, Task
from grader.verdicts.verdict import OVERRUN_FACTOR

# The memory reserved for each job's sandboxes and checker.
SPARE_BYTES = 128 * MIB


@frozen
class SessionOptions:
    """The command-line options for judging that cannot be set in dreaming.yaml.

    A limit of None keeps the task's own limit.
    """

    compile_time_limit: float | None = None
    checker_time_limit: float | None = None
    strict: bool = False
    debug: bool = False
    sandbox: str = "auto"  # or "on" or "off"
    share: tuple[str, ...] = ()  # paths that every sandbox may read
    jobs: int | None = None
    flags: str = ""  # compiler flags for the user's own C and C++ programs
    takes_library: bool = True  # false for a class, whose programs are not the user's
    is_class: bool = False
    solutions: tuple[Path, ...] = ()  # the solutions named on the command line

    def apply_to(self, task: Task) -> Task:
        original = task.limits
        limits = replace(
            original,
            compile_seconds=self.compile_time_limit or original.compile_seconds,
            checker_seconds=self.checker_time_limit or original.checker_seconds,
            generator_seconds=self.checker_time_limit or original.generator_seconds,
        )
        return replace(task, limits=limits, rules=replace(task.rules, strict=self.strict))


def default_jobs(task: Task) -> int:
    """Return one job for each core, as memory allows, and at most four.

    With more than four jobs, shared CPU caches distort the measured times.
    """
    bytes_per_job = task.type.processes * task.limits.memory_bytes * OVERRUN_FACTOR + SPARE_BYTES
    return max(1, min(usable_core_count(), 4, int(system.available_memory_bytes() / bytes_per_job)))
