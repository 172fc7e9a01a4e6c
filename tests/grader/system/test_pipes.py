"""Logged pipes deliver and record what each side of an interaction sends."""

import os

from grader.system.fifos import LoggedFifoPair
from grader.system.pipes import PipePair

DIALOGUE = [(False, b"question\n"), (True, b"reply\n")]


def send(writer, reader, data):
    """Write to one descriptor, and return what arrives at the other. Both are then closed."""
    with open(writer, "wb", 0) as source, open(reader, "rb", 0) as target:
        source.write(data)
        return target.read(100)


def test_anonymous_pipes_relay_and_log_both_directions():
    log = []
    solution = PipePair(lambda *message: log.append(message))
    solution.recreate_pipes()
    manager = solution.manager_pipes
    routes = [(manager.to_solution, solution.to_solution)]
    routes += [(solution.from_solution, manager.from_solution)]
    for (source, target), (_, data) in zip(routes, DIALOGUE, strict=True):
        assert (
            send(source.take_descriptor(writing=True), target.take_descriptor(writing=False), data)
            == data
        )
    solution.close()
    assert log == DIALOGUE


def test_named_pipes_relay_and_log_both_directions(tmp_path):
    log, folders = [], [tmp_path / "solution", tmp_path / "manager"]
    for folder in folders:
        folder.mkdir()
    solution = LoggedFifoPair(*folders, lambda *message: log.append(message))
    solution.recreate_pipes()
    manager = solution.manager_pipes
    routes = [(manager.to_solution, solution.to_solution)]
    routes += [(solution.from_solution, manager.from_solution)]
    for (source, target), (_, data) in zip(routes, DIALOGUE, strict=True):
        reader = os.open(target, os.O_RDONLY)
        assert send(os.open(source, os.O_WRONLY), reader, data) == data
    solution.close()
    assert log == DIALOGUE
