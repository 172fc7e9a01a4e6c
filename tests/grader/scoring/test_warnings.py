"""A score that may not hold on another run says so."""

from tests.library import judge, judge_each
from tests.support import SAMPLE, c_program, dreaming, needs, slow, write

pytestmark = needs("gcc")


@slow
def test_a_score_that_hangs_on_a_close_case_says_so(sample):
    sources = {
        "inside.c": c_program("spin(0.46)"),
        "outside.c": c_program("spin(0.53)"),
        "full.c": c_program("touch(58)"),
        "over.c": c_program("touch(67)"),
        "roomy.c": c_program("spin(0.3); touch(40)"),
        "wrong.c": c_program('spin(0.53); puts("0")'),
        "runaway.c": c_program("for (;;) touch(1)"),
    }
    solutions = judge_each(sample, sources, time_limit=0.5)
    notes = [" ".join(solution["notes"]) for solution in solutions.values()]
    assert [note.partition(" a case within 15%")[0] for note in notes] == [
        *["This solution could lose 35 points on", "This solution lost 35 points on"] * 2,
        *[""] * 3,
    ]
    assert ("against 0.5 s" in notes[0], "against 64 MiB" in notes[2]) == (True, True)


def test_a_close_case_in_a_subtask_that_is_lost_anyway_is_no_news(sample, tmp_path):
    write(sample / "other.in", SAMPLE)
    write(sample / "other.out", "17")
    assert judge(sample, write(tmp_path / "a.c", c_program("touch(58)")))["notes"] == []


@slow
def test_a_failure_that_does_not_repeat_is_flagged_and_stands(sample, tmp_path):
    sources = {
        "random.py": "import os; print(os.urandom(8).hex())",
        "once.py": f"import os; os.mkdir('{tmp_path}/seen'); print(17)",
        "steady.py": "print(17)",
    }
    random, once, steady = judge_each(sample, sources, sandbox="off").values()
    assert [each["unstable"] for each in (random, once, steady)] == [True, True, False]
    assert "unstable: sample ran twice and gave another output" in random["notes"][0]
    assert (once["verdict"], "WA, then RE" in once["notes"][0]) == ("WA", True)
    assert "unstable" in dreaming("grade", sample, tmp_path / "random.py", "--csv", "-").stdout
    assert "unstable" in dreaming("stress", tmp_path / "random.py").stdout
