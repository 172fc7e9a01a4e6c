import pytest

from grader.stress.saving import answer_path
from tests.packages import make


@pytest.mark.parametrize(
    ("neighbours", "target", "answer"),
    [
        ([], "small.in", "small.ans"),
        ([], "small", "small.ans"),
        ([], "small.txt", "small.ans"),
        (["input.txt", "output.txt"], "input.txt", "ans.txt"),
        (["in1", "out1"], "in2", "out2"),
        (["a_input0.txt", "a_output0.txt"], "a_input1.txt", "a_output1.txt"),
        (["a_1.in", "a_1.out"], "a_1.in", "a_1.out"),
        (["a.cpp", "a.out"], "a.in", "a.ans"),
    ],
)
def test_an_answer_is_named_as_its_neighbours_are(neighbours, target, answer, tmp_path):
    make(tmp_path, dict.fromkeys(neighbours, "1"))
    assert answer_path(tmp_path / target) == tmp_path / answer
