import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dreaming_cli import InputError
from dreaming_cli.task.bounds import parse_within_contest_limits, subtasks_of
from dreaming_cli.task.input_check import validate_and_find_subtasks
from tests.forests import problems
from tests.support import slow

DAMAGE = [b"", b"0", b"1", b"2", b"7", b" ", b"\n", b"-", b"10000", b"100001", b"9" * 40, b".0"]


@pytest.mark.parametrize("examples", [40, pytest.param(600, marks=slow)])
def test_the_fast_path_accepts_exactly_what_the_reader_accepts(examples):
    @settings(max_examples=examples)
    @given(problems(most=7), st.integers(0, 60), st.integers(0, 1), st.sampled_from(DAMAGE))
    def check(problem, at, cut, damage):
        whole = problem.to_input_bytes()
        data = whole[: at % len(whole)] + damage + whole[at % len(whole) + cut :]
        try:
            read = parse_within_contest_limits(data).problem
        except InputError:
            with pytest.raises(InputError):
                validate_and_find_subtasks(data)
        else:
            valid = validate_and_find_subtasks(data)
            assert (valid.text, valid.subtasks) == (read.to_input_bytes(), subtasks_of(read))

    check()


@pytest.mark.parametrize(
    ("legal", "illegal"),
    [
        (b"100000 0 1\n", b"100001 0 1\n"),
        (b"1 0 10000\n", b"1 0 10001\n"),
        (b"2 1 1\n0 1 10000\n", b"2 1 1\n0 1 10001\n"),
        (b"2 1 1\n0 1 1\n", b"2 1 1\n0 1 0\n"),
        (b"2 1 1\n1 0 1\n", b"2 1 1\n2 0 1\n"),
        (b"3 1 1\n0 1 1\n", b"3 2 1\n0 1 1\n"),
        (b"4 3 1\n0 1 1\n1 2 1\n2 3 1\n", b"4 3 1\n0 1 1\n1 2 1\n2 0 1\n"),
    ],
)
def test_each_bound_is_exact(legal, illegal):
    assert (
        validate_and_find_subtasks(legal).text
        == parse_within_contest_limits(legal).problem.to_input_bytes()
        == legal
    )
    with pytest.raises(InputError):
        validate_and_find_subtasks(illegal)
