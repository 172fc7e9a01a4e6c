"""Who is at fault in an interaction, decided from made-up measurements."""

import contextlib
from dataclasses import replace
from types import SimpleNamespace

import pytest

from grader.common.errors import GraderError, MachineTooBusyError
from grader.system.measurement import Measurement
from grader.task.task import MIB, Limits
from grader.tasktypes.interaction import Interaction, _combine_usage, run_interaction
from grader.tasktypes.transcript import CLOSING_MESSAGES, OPENING_BYTES, Transcript
from tests.grader.tasktypes.fake_sandbox import fake_process

LIMITS = Limits(1, 64 * MIB, checker_seconds=15)
OUT_OF_WALL_TIME = Measurement(wall_seconds=3, stopped_for="wall", ended_at=3)
CANCELLED = Measurement(stopped_for="cancelled", ended_at=5)


def interact_with_fake_manager(run, folder):
    manager = SimpleNamespace(process=fake_process(folder, None), exit_codes=[0])
    return run_interaction(run, manager, LIMITS, SimpleNamespace(name="1"))


@pytest.mark.parametrize(
    ("solution", "manager_seconds", "extra_seconds"),
    [
        (OUT_OF_WALL_TIME, 2.5, [0, 7.5]),
        (OUT_OF_WALL_TIME, 20, [0, 15]),
        (OUT_OF_WALL_TIME, 1.9, [0]),  # both sides were idle for over a third of the time
        (replace(OUT_OF_WALL_TIME, starved_seconds=2.5), 0.5, [0]),
        (replace(OUT_OF_WALL_TIME, starved_seconds=2.5), 0.75, [0, 2.25]),
        (replace(OUT_OF_WALL_TIME, stopped_for="cpu"), 2.5, [0]),
    ],
)
def test_a_solution_gets_extra_wall_time_only_for_a_busy_manager(
    solution, manager_seconds, extra_seconds, tmp_path
):
    requested = []

    def run(extra):
        requested.append(extra)
        return Interaction(Measurement(cpu_seconds=manager_seconds), 0, solution)

    interact_with_fake_manager(run, tmp_path)
    assert requested == extra_seconds


@pytest.mark.parametrize(
    ("solution", "manager", "is_managers_fault"),
    [
        (Measurement(), Measurement(), False),
        (Measurement(), Measurement(exit_code=1), True),
        (Measurement(exit_code=1), Measurement(exit_code=1, ended_at=5), True),
        (Measurement(exit_code=1), CANCELLED, False),
        (OUT_OF_WALL_TIME, CANCELLED, True),
        (OUT_OF_WALL_TIME, replace(CANCELLED, was_running=True, cpu_seconds=2), False),
        (OUT_OF_WALL_TIME, Measurement(exit_code=1, ended_at=5), False),
        (OUT_OF_WALL_TIME, Measurement(exit_code=1, ended_at=1), True),
        (OUT_OF_WALL_TIME, Measurement(stopped_for="memory", ended_at=5), True),
        (CANCELLED, Measurement(exit_code=1, ended_at=6), True),
    ],
)
def test_a_managers_failure_is_an_error_unless_the_solution_caused_it(
    solution, manager, is_managers_fault, tmp_path
):
    interaction = Interaction(manager, 0, solution)
    with pytest.raises(GraderError) if is_managers_fault else contextlib.nullcontext():
        assert interact_with_fake_manager(lambda _: interaction, tmp_path) is interaction


def test_processes_share_their_time_and_the_first_failure_counts():
    processes = [
        Measurement(-9, cpu_seconds=0.25, ended_at=1, memory_bytes=7, stopped_for="cancelled"),
        Measurement(3, cpu_seconds=0.25, wall_seconds=3, ended_at=3, spawned=True),
        Measurement(4, cpu_seconds=0.25, wall_seconds=2, ended_at=2, memory_bytes=5),
    ]
    interaction = _combine_usage(Measurement(), processes, LIMITS)
    assert interaction.first_failed == 2
    assert interaction.usage == Measurement(
        4, cpu_seconds=0.75, wall_seconds=3, ended_at=2, memory_bytes=7, spawned=True
    )


def test_processes_that_starve_each_other_are_not_the_machines_fault():
    starved = Measurement(cpu_seconds=0.5, stopped_for="starved")
    assert _combine_usage(Measurement(), [starved] * 3, LIMITS).usage.cpu_seconds == 1.5
    with pytest.raises(MachineTooBusyError):
        _combine_usage(Measurement(), [starved] * 2, LIMITS)


def test_a_long_transcript_keeps_its_start_and_its_end():
    transcript = Transcript()
    transcript.add_message(0, True, b"x" * OPENING_BYTES)
    for number in range(CLOSING_MESSAGES + 2):
        transcript.add_message(0, False, b"%03d" % number)
    assert (len(transcript.first_messages), transcript.omitted_bytes) == (1, 6)
    assert (len(transcript.last_messages), transcript.last_messages[0].data) == (
        CLOSING_MESSAGES,
        b"002",
    )
