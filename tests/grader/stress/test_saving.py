import pytest

from grader.common.cache import Cache
from grader.stress.saving import SavedInputs, answer_path
from tests.packages import make
from tests.support import write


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


def test_a_saved_input_is_recognised_until_it_changes(tmp_path):
    saved_inputs = SavedInputs(Cache("inputs", tmp_path))
    saved, other = write(tmp_path / "a.in", "1"), write(tmp_path / "b.in", "1")
    for path in (saved, tmp_path):
        saved_inputs.add(path)
    assert list(map(saved_inputs.has, (saved, other, tmp_path))) == [True, False, False]
    assert not saved_inputs.has(write(saved, "12"))
