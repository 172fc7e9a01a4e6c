import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dreaming_cli import InputError
from dreaming_cli.task.bounds import read_within_bounds, subtasks_of
from dreaming_cli.task.input_check import classify
from tests.forests import problems
from tests.support import slow

DAMAGE = [b"", b"0", b"1", b"2", b"7", b" ", b"\n", b"-", b"10000", b"100001", b"9" * 40, b".0"]


@slow
@settings(max_examples=600)
@given(problems(most=7), st.integers(0, 60), st.integers(0, 1), st.sampled_from(DAMAGE))
def test_the_short_cut_takes_exactly_what_the_reader_takes(problem, at, cut, damage):
    whole = problem.encode()
    data = whole[: at % len(whole)] + damage + whole[at % len(whole) + cut :]
    try:
        read = read_within_bounds(data).problem
    except InputError:
        with pytest.raises(InputError):
            classify(data)
    else:
        found = classify(data)
        assert (found.text, found.subtasks) == (read.encode(), subtasks_of(read))
