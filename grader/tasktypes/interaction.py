"""Seeing a dialogue to its end: a referee and some players, joined by named pipes."""

import contextlib
import os
import select
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from grader.sandbox.runner import Runner
from grader.sandbox.runs import Measurement, unless_starved
from grader.task.task import Limits
from grader.tasktypes.helpers import HelperProcess

NUDGE_SECONDS = 0.02
# How long a referee may go on after a player has failed.
GRACE_SECONDS = 2


class Line:
    """One player's pipes, in a folder that no other player sees."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.to_player = folder / "to-solution"
        self.to_referee = folder / "from-solution"

    @property
    def far_end(self) -> "Line":
        """The pipes that the referee opens."""
        return self

    def renew(self) -> None:
        for pipe in (self.to_player, self.to_referee):
            pipe.unlink(missing_ok=True)
            os.mkfifo(pipe)

    def nudge(self, unread: Path | None) -> None:
        """Stand in for a party that has left: let the other's `open` return, and its writes end."""
        for pipe in (self.to_player, self.to_referee):
            with contextlib.suppress(OSError), open(pipe, "r+b", 0, opener=_without_waiting) as end:
                if pipe == unread:
                    end.read(1 << 20)


def _without_waiting(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_NONBLOCK)


@dataclass(frozen=True)
class Ending:
    """`culprit` is the first player to fail, or else the first player. `usage` is theirs in all."""

    referee: Measurement
    culprit: int
    usage: Measurement

    def is_held_up_by_referee(self, limits: Limits) -> bool:
        """Whether the players ran out of wall time while it was the referee that needed more."""
        busy = self.referee.cpu_seconds + self.referee.starved_seconds
        return self.usage.stopped_for == "wall" and busy > limits.cpu_seconds / 2

    def demand_a_sound_referee(
        self, process: HelperProcess, exit_codes: Sequence[int], where: str
    ) -> None:
        """Raises `GraderError`, unless all that it did wrong was to outlive a failed player."""
        stalled = self.usage.stopped_for == "wall"
        cut_off = self.referee.stopped_for == "cancelled" and not stalled
        stopped_first = self.usage.stopped_for not in ("", "cancelled") and (
            self.usage.ended_at < self.referee.ended_at and not self.referee.stopped_for
        )
        if not (cut_off or stopped_first):
            process.demand_ending(self.referee, exit_codes, where)


def converse(
    referee: Runner,
    players: Sequence[Runner],
    lines: Sequence[Line],
    settles_it: Callable[[Measurement], bool],
    limits: Limits,
    *,
    on_streams: bool,
) -> Ending:
    """Wait for parties that have been started. The players are cut short if one of them fails, or
    if the way in which the referee ends `settles_it`.
    """
    running = {party.fileno(): party for party in (referee, *players)}
    ended: dict[Runner, Measurement] = {}
    poller = select.poll()
    for descriptor in running:
        poller.register(descriptor, select.POLLIN)
    deadline = None
    while running:
        for descriptor, _ in poller.poll(1000 * NUDGE_SECONDS if ended else None):
            poller.unregister(descriptor)
            party = running.pop(descriptor)
            usage = ended[party] = party.finish()
            if settles_it(usage) if party is referee else _has_failed(usage):
                deadline = deadline or time.monotonic() + GRACE_SECONDS
                for other in running.values():
                    if other is not referee:
                        other.cancel()
        if deadline and time.monotonic() > deadline and referee not in ended:
            referee.cancel()
        for player, line in zip(players, lines, strict=True):
            if player in ended and referee not in ended:
                line.nudge(line.to_player if on_streams else None)
            elif referee in ended and player not in ended:
                line.nudge(line.to_referee if on_streams else None)
    return _ending(ended[referee], [ended[player] for player in players], limits)


def _has_failed(usage: Measurement) -> bool:
    return bool(usage.exit_code or usage.stopped_for) and usage.stopped_for != "cancelled"


def _ending(referee: Measurement, players: Sequence[Measurement], limits: Limits) -> Ending:
    failed = [index for index, usage in enumerate(players) if _has_failed(usage)]
    culprit = min(failed, key=lambda index: players[index].ended_at, default=0)
    usage = replace(
        players[culprit],
        cpu_seconds=sum(usage.cpu_seconds for usage in players),
        wall_seconds=max(usage.wall_seconds for usage in players),
        memory_bytes=max(usage.memory_bytes for usage in players),
        spawned=any(usage.spawned for usage in players),
    )
    if usage.cpu_seconds <= limits.cpu_seconds:  # else it was the players that starved each other
        unless_starved(usage)
    return Ending(referee, culprit, usage)
