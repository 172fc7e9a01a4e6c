"""Seeing a dialogue to its end: a referee and some players, joined by named pipes."""

import contextlib
import os
import select
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from grader.sandbox.runner import Runner
from grader.sandbox.runs import Measurement, raise_if_starved
from grader.task.task import Limits
from grader.tasktypes.helpers import HelperProcess

UNBLOCK_SECONDS = 0.02
# How long a referee may go on after a player has failed.
GRACE_SECONDS = 2


class FifoPair:
    """One player's pipes, in a folder that no other player sees."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.to_solution = folder / "to-solution"
        self.from_solution = folder / "from-solution"

    @property
    def manager_side(self) -> "FifoPair":
        """The pipes that the referee opens."""
        return self

    def renew(self) -> None:
        for pipe in (self.to_solution, self.from_solution):
            pipe.unlink(missing_ok=True)
            os.mkfifo(pipe)

    def unblock(self, unread: Path | None) -> None:
        """Stand in for a party that has left: let the other's `open` return, and its writes end."""
        for pipe in (self.to_solution, self.from_solution):
            with contextlib.suppress(OSError), open(pipe, "r+b", 0, opener=_without_waiting) as end:
                if pipe == unread:
                    end.read(1 << 20)


def _without_waiting(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_NONBLOCK)


@dataclass(frozen=True)
class Interaction:
    """How an interaction ended, for the manager and for the solution's processes.

    `first_failed` is the first process to fail, or else the first one. `usage` is theirs in all.
    """

    manager: Measurement
    first_failed: int
    usage: Measurement

    def is_delayed_by_manager(self, limits: Limits) -> bool:
        """Whether the players ran out of wall time while it was the referee that needed more."""
        busy = self.manager.cpu_seconds + self.manager.starved_seconds
        return self.usage.stopped_for == "wall" and busy > limits.cpu_seconds / 2

    def check_manager_exit(
        self, process: HelperProcess, exit_codes: Sequence[int], where: str
    ) -> None:
        """Raises `GraderError`, unless all that it did wrong was to outlive a failed player."""
        stalled = self.usage.stopped_for == "wall"
        cut_off = self.manager.stopped_for == "cancelled" and not stalled
        stopped_first = self.usage.stopped_for not in ("", "cancelled") and (
            self.usage.ended_at < self.manager.ended_at and not self.manager.stopped_for
        )
        if not (cut_off or stopped_first):
            process.check_exit(self.manager, exit_codes, where)


def wait_for_interaction(
    manager: Runner,
    solutions: Sequence[Runner],
    fifo_pairs: Sequence[FifoPair],
    is_final: Callable[[Measurement], bool],
    limits: Limits,
    *,
    on_streams: bool,
) -> Interaction:
    """Wait for parties that have been started. The players are cut short if one of them fails, or
    if the way in which the referee ends `is_final`.
    """
    running = {party.fileno(): party for party in (manager, *solutions)}
    ended: dict[Runner, Measurement] = {}
    poller = select.poll()
    for descriptor in running:
        poller.register(descriptor, select.POLLIN)
    deadline = None
    while running:
        for descriptor, _ in poller.poll(1000 * UNBLOCK_SECONDS if ended else None):
            poller.unregister(descriptor)
            party = running.pop(descriptor)
            usage = ended[party] = party.finish()
            if is_final(usage) if party is manager else _has_failed(usage):
                deadline = deadline or time.monotonic() + GRACE_SECONDS
                for other in running.values():
                    if other is not manager:
                        other.cancel()
        if deadline and time.monotonic() > deadline and manager not in ended:
            manager.cancel()
        for solution, fifos in zip(solutions, fifo_pairs, strict=True):
            if solution in ended and manager not in ended:
                fifos.unblock(fifos.to_solution if on_streams else None)
            elif manager in ended and solution not in ended:
                fifos.unblock(fifos.from_solution if on_streams else None)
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
    if usage.cpu_seconds <= limits.cpu_seconds:  # else it was the players that starved each other
        raise_if_starved(usage)
    return Interaction(manager, first_failed, usage)
