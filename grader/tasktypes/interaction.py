"""Runs a solution together with the task's program that it talks to, connected by pipes.

That program is an interactor or a CMS manager. This module calls both "the manager".
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from grader.common.frozen import frozen
from grader.sandbox.sandbox import Sandbox
from grader.system.fifos import UNBLOCK_SECONDS, FifoPair
from grader.system.measurement import Measurement, raise_if_machine_too_busy
from grader.system.pipes import PipePair
from grader.task.cases import Case
from grader.task.task import Limits
from grader.tasktypes.program_checker import ProgramChecker

# How long a manager may keep running after a process of the solution has failed.
GRACE_SECONDS = 2
# An interaction is stalled if both sides are idle for more than this fraction of the wall time.
STALLED_SHARE = 1 / 3


@frozen
class Interaction:
    """The time, memory and exit codes of a solution and of the task's program that it talked to."""

    manager: Measurement
    first_failed: int  # the index of the solution's process that failed first, or 0 if none did
    usage: Measurement  # the combined usage of all the solution's processes

    @property
    def manager_seconds(self) -> float:
        """The seconds that the interactor or manager was busy before the solution ended.

        Time spent waiting for a free CPU counts as busy.
        """
        manager = self.manager
        afterwards = max(0, manager.ended_at - self.usage.ended_at) if manager.was_running else 0
        return max(0, manager.cpu_seconds + manager.starved_seconds - afterwards)

    @property
    def is_stalled(self) -> bool:
        """Whether the solution and the interactor were both idle for long, as in a deadlock."""
        usage = self.usage
        busy = self.manager_seconds + usage.cpu_seconds + usage.starved_seconds
        return busy < (1 - STALLED_SHARE) * usage.wall_seconds


def run_interaction(
    run: Callable[[float], Interaction], manager: ProgramChecker, limits: Limits, case: Case
) -> Interaction:
    """Run a solution with its interactor or manager, by calling `run(extra_seconds)`.

    If the manager was so slow that the solution ran out of wall time, run again with extra time.
    Raise `GraderError` if the manager fails, unless the solution's own failure caused that.
    """
    interaction, extra_seconds = run(0), 0.0
    while (
        interaction.usage.stopped_for == "wall"
        and interaction.manager_seconds > extra_seconds + limits.cpu_seconds / 2
        and not interaction.is_stalled
        and extra_seconds < limits.checker_seconds
    ):
        extra_seconds = min(3 * interaction.manager_seconds, limits.checker_seconds)
        interaction = run(extra_seconds)
    if not _solution_explains_manager_exit(interaction):
        manager.process.raise_if_failed(interaction.manager, manager.exit_codes, case.name)
    return interaction


def _solution_explains_manager_exit(interaction: Interaction) -> bool:
    """Return whether the interactor or manager ended only because the solution had failed."""
    solution, manager = interaction.usage, interaction.manager
    # A manager that was idle, and then busy-loops at end of input, was waiting for the solution.
    was_waiting = interaction.is_stalled and manager.was_running
    manager_may_hang = solution.stopped_for == "wall" and not was_waiting
    if manager.stopped_for == "cancelled":
        return not manager_may_hang
    solution_was_stopped_first = (
        solution.stopped_for not in ("", "cancelled") and solution.ended_at < manager.ended_at
    )
    return solution_was_stopped_first and not manager.stopped_for


def wait_for_interaction(
    manager: Sandbox,
    solutions: Sequence[Sandbox],
    pipe_pairs: Sequence[FifoPair | PipePair],
    is_final: Callable[[Measurement], bool],
    limits: Limits,
    *,
    on_streams: bool,
) -> Interaction:
    """Wait until the interactor or manager, and all the solution's processes, have ended.

    The solution is stopped if one of its processes fails, or if `is_final` says that the manager's
    exit has decided the verdict. `on_streams` says whether the pipes are the solution's stdin and
    stdout.
    """
    running = [manager, *solutions]
    ended: dict[Sandbox, Measurement] = {}
    deadline = None
    while running:
        for sandbox in Sandbox.wait_for_any(running, UNBLOCK_SECONDS if ended else None):
            running.remove(sandbox)
            usage = ended[sandbox] = sandbox.wait_for_exit()
            if is_final(usage) if sandbox is manager else _has_failed(usage):
                deadline = deadline or time.monotonic() + GRACE_SECONDS
                _cancel_solutions(running, manager)
        if deadline and time.monotonic() > deadline and manager not in ended:
            manager.cancel()
        for solution, pipes in zip(solutions, pipe_pairs, strict=True):
            if (solution in ended) != (manager in ended):
                _unblock_remaining_process(
                    pipes, solution_ended=solution in ended, on_streams=on_streams
                )
    return _combine_usage(ended[manager], [ended[solution] for solution in solutions], limits)


def _cancel_solutions(running: Sequence[Sandbox], manager: Sandbox) -> None:
    for sandbox in running:
        if sandbox is not manager:
            sandbox.cancel()


def _unblock_remaining_process(
    pipes: FifoPair | PipePair, *, solution_ended: bool, on_streams: bool
) -> None:
    """When only one of the solution and the manager has ended, unblock the other one's pipes."""
    pipe = pipes.to_solution if solution_ended else pipes.from_solution
    pipes.unblock_after_peer_exit(pipe if on_streams else None)


def _has_failed(usage: Measurement) -> bool:
    return bool(usage.exit_code or usage.stopped_for) and usage.stopped_for != "cancelled"


def _combine_usage(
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
    # Over the CPU limit, the processes starved each other, which is not the machine's fault.
    if usage.cpu_seconds <= limits.cpu_seconds:
        raise_if_machine_too_busy(usage)
    return Interaction(manager, first_failed, usage)
