"""Running a manager or an interactor together with a solution's processes, over pipes."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from grader.common.frozen import frozen
from grader.sandbox.sandbox import Sandbox
from grader.system.fifos import UNBLOCK_SECONDS, FifoPair
from grader.system.measurement import Measurement, raise_if_starved
from grader.system.pipes import PipePair
from grader.task.cases import Case
from grader.task.task import Limits
from grader.tasktypes.protocols import ProgramChecker

# How long a manager may go on after a process of the solution has failed.
GRACE_SECONDS = 2
STALLED_SHARE = 1 / 3


@frozen
class Interaction:
    """How an interaction ended."""

    manager: Measurement
    first_failed: int  # the first of the solution's processes to fail, or else the first
    usage: Measurement  # of all the solution's processes together

    @property
    def manager_seconds(self) -> float:
        """Return how long the manager computed, or wanted to, while the solution ran."""
        manager = self.manager
        afterwards = max(0, manager.ended_at - self.usage.ended_at) if manager.was_running else 0
        return max(0, manager.cpu_seconds + manager.starved_seconds - afterwards)

    @property
    def is_stalled(self) -> bool:
        """Tell whether neither side computed for much of the time, as in a deadlock."""
        usage = self.usage
        busy = self.manager_seconds + usage.cpu_seconds + usage.starved_seconds
        return busy < (1 - STALLED_SHARE) * usage.wall_seconds


def interact(
    run: Callable[[float], Interaction], manager: ProgramChecker, limits: Limits, case: Case
) -> Interaction:
    """Run an interaction, and again with extra wall time if it was the manager that needed more.

    Raise `GraderError` if the manager fails, unless it only outlived a process that had failed.
    """
    interaction, extra = run(0), 0.0
    while (
        interaction.usage.stopped_for == "wall"
        and interaction.manager_seconds > extra + limits.cpu_seconds / 2
        and not interaction.is_stalled
        and extra < limits.checker_seconds
    ):
        extra = min(3 * interaction.manager_seconds, limits.checker_seconds)
        interaction = run(extra)
    solution, ended = interaction.usage, interaction.manager
    # A manager that waited, and spins once its input has ended, was waiting for the solution.
    was_waiting = interaction.is_stalled and ended.was_running
    may_hang = solution.stopped_for == "wall" and not was_waiting
    was_cut_off = ended.stopped_for == "cancelled" and not may_hang
    was_stopped_first = (
        solution.stopped_for not in ("", "cancelled") and solution.ended_at < ended.ended_at
    )
    if not (was_cut_off or (was_stopped_first and not ended.stopped_for)):
        manager.process.check_exit(ended, manager.exit_codes, case.name)
    return interaction


def wait_for_interaction(
    manager: Sandbox,
    solutions: Sequence[Sandbox],
    pipe_pairs: Sequence[FifoPair | PipePair],
    is_final: Callable[[Measurement], bool],
    limits: Limits,
    *,
    on_streams: bool,
) -> Interaction:
    """Wait until a manager and a solution's processes, which have been started, have all ended.

    The processes are cut short if one of them fails, or if the manager's exit `is_final`.
    """
    running = [manager, *solutions]
    ended: dict[Sandbox, Measurement] = {}
    deadline = None
    while running:
        for sandbox in Sandbox.wait_for_any(running, UNBLOCK_SECONDS if ended else None):
            running.remove(sandbox)
            usage = ended[sandbox] = sandbox.finish()
            if is_final(usage) if sandbox is manager else _has_failed(usage):
                deadline = deadline or time.monotonic() + GRACE_SECONDS
                for other in running:
                    if other is not manager:
                        other.cancel()
        if deadline and time.monotonic() > deadline and manager not in ended:
            manager.cancel()
        for solution, pipes in zip(solutions, pipe_pairs, strict=True):
            if solution in ended and manager not in ended:
                pipes.unblock(pipes.to_solution if on_streams else None)
            elif manager in ended and solution not in ended:
                pipes.unblock(pipes.from_solution if on_streams else None)
    return _summarise(ended[manager], [ended[solution] for solution in solutions], limits)


def _has_failed(usage: Measurement) -> bool:
    return bool(usage.exit_code or usage.stopped_for) and usage.stopped_for != "cancelled"


def _summarise(
    manager: Measurement, solutions: Sequence[Measurement], limits: Limits
) -> Interaction:
    failed = [index for index, usage in enumerate(solutions) if _has_failed(usage)]
    first_failed = min(failed, key=lambda index: solutions[index].ended_at, default=0)
    usage = replace(
        solutions[first_failed],
        cpu_seconds=sum(usage.cpu_seconds for usage in solutions),
        wall_seconds=max(usage.wall_seconds for usage in solutions),
        memory_bytes=max(usage.memory_bytes for usage in solutions),
        spawned=any(usage.spawned for usage in solutions),
    )
    if usage.cpu_seconds <= limits.cpu_seconds:  # else it was the processes that starved each other
        raise_if_starved(usage)
    return Interaction(manager, first_failed, usage)
