"""A line of a dialogue that passes through us, so that what is said can be shown."""

import contextlib
import os
import threading
from pathlib import Path

from grader.tasktypes.interaction import NUDGE_SECONDS, Line
from grader.tasktypes.transcript import Message, Transcript

LOOK_SECONDS = 0.001

_hearing = threading.Lock()


class TappedLine(Line):
    """The player's pipes are in `folder`, and the referee's in `far_folder`."""

    def __init__(self, folder: Path, far_folder: Path, process: int, transcript: Transcript):
        super().__init__(folder)
        self._far = Line(far_folder)
        self._process = process
        self._transcript = transcript
        self._relays: list[threading.Thread] = []
        self._hung_up = threading.Event()

    @property
    def far_end(self) -> Line:
        return self._far

    def renew(self) -> None:
        self.hang_up()
        self._hung_up.clear()
        super().renew()
        self._far.renew()
        for pipe in (self.to_player, self.to_referee):
            ends = (pipe, self._far.folder / pipe.name)
            self._relays.append(threading.Thread(target=self._relay, args=ends, daemon=True))
            self._relays[-1].start()

    def nudge(self, unread: Path | None) -> None:
        super().nudge(None)  # the relay reads on after a party has left
        self._far.nudge(None)

    def hang_up(self) -> None:
        self._hung_up.set()
        while self._relays:
            self.nudge(None)
            self._relays[-1].join(NUDGE_SECONDS)
            self._relays = [relay for relay in self._relays if relay.is_alive()]

    def _relay(self, near: Path, far: Path) -> None:
        """Some tasks use their pipes against their names, so whoever listens sets the direction."""
        while not self._hung_up.wait(LOOK_SECONDS):
            for source, target in ((near, far), (far, near)):
                try:
                    listener = os.open(target, os.O_WRONLY | os.O_NONBLOCK)
                except OSError:
                    continue
                os.set_blocking(listener, True)
                with contextlib.suppress(OSError), open(listener, "wb", 0):
                    self._copy(source, listener, from_solution=source == near)
                return

    def _copy(self, source: Path, listener: int, *, from_solution: bool) -> None:
        with source.open("rb", 0) as speaker:
            while data := speaker.read(1 << 16):
                with _hearing:
                    self._transcript.hear(Message(self._process, from_solution, data))
                with contextlib.suppress(BrokenPipeError):
                    while data:
                        data = data[os.write(listener, data) :]
