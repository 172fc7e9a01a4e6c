"""Which files in its working folder a solution gets as input, and which is judged as output."""

from grader.tasktypes.solution_process import MAX_INPUT_COPIES
from tests.library import judge, judge_all
from tests.packages import make
from tests.support import write, write_script

VERDICTS = {
    "echo 18 > add.out": "AC",
    "echo 18 > output.txt": "AC",
    "echo 18 > notes.txt": "WA",
    "echo 18; echo 1 > log.out": "AC",
    "echo 18; : > add.out": "AC",
    "echo 1; echo 18 > add.out": "AC",
    "echo 1 > a.out; echo 18 > add.ans": "AC",
    "echo 18 > add.ans; echo 1 > add.out": "WA",
    ": > add.out": "WA",
}


def test_the_most_likely_output_is_judged(tmp_path):
    tests = make(tmp_path / "add", {"1.in": "9 9\n", "1.out": "18\n"})
    programs = [
        write_script(tmp_path / f"program{number}", f"#!/bin/sh\n{script}")
        for number, script in enumerate(VERDICTS)
    ]
    results = judge_all(tests, *programs, task_kind="package")
    assert dict(zip(VERDICTS, (result["verdict"] for result in results), strict=True)) == VERDICTS
    assert "it left add.out empty" in results[-1]["cases"][0]["detail"]


def test_every_input_name_in_the_source_holds_each_cases_input(tmp_path):
    files = {"1.in": "10 8\n", "1.out": "18\n", "2.in": "9 9\n", "2.out": "18\n"}
    tests = make(tmp_path / "add", files)
    names = [f"name{number}.in" for number in range(MAX_INPUT_COPIES + 1)]
    source = f"text = open(0).read()\nprint(18 * all(open(n).read() == text for n in {names}))"
    result = judge(tests, write(tmp_path / "a.py", source), task_kind="package", jobs=1)
    assert [case["verdict"] for case in result["cases"]] == ["AC", "AC"]
    assert (tests / "1.in").read_text() == files["1.in"]
