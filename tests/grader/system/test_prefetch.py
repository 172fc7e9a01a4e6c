"""Work that is done ahead in a fork gives the same results as work done here."""

import os

import pytest

from grader.system import prefetch


@pytest.mark.parametrize("fork_ends_at", [None, 0, 2])
def test_every_item_arrives_once_even_if_the_fork_ends_early(fork_ends_at, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1})
    own_pid = os.getpid()

    def items():
        for number in range(4):
            is_in_fork = os.getpid() != own_pid
            if is_in_fork and number == fork_ends_at:
                os._exit(1)
            yield number, is_in_fork

    with prefetch.generate_in_fork(items()) as received:
        count_from_fork = 4 if fork_ends_at is None else fork_ends_at
        assert list(received) == [(number, number < count_from_fork) for number in range(4)]
