import pytest

from tests import packages
from tests.packages import make
from tests.support import SAMPLE, TESTDATA, dreaming, end_to_end, refusal, slow, write


@slow
def test_testdata_is_valid():
    done = dreaming("validate", TESTDATA)
    assert done.returncode == 0
    assert "sample.in: subtasks 5 6\n" in done.stdout
    assert done.stdout.endswith("0 faults found\n")


@pytest.mark.parametrize(
    ("data", "fault"),
    [
        (b"100001 0 1\n", "line 1: N is 100001, above the contest's bound"),
        (b"2 0 10001\n", "line 1: L is 10001"),
        (b"3 2 1\n0 1 1\n1 2 10001\n", "line 3: T is 10001"),
        (b"3 2 1\n0 1 1\n1 0 1\n", "line 3: repeated trail"),
        (b"\xef\xbb\xbf" + SAMPLE, "line 1: starts with a byte-order mark"),
        (SAMPLE.replace(b"\n", b"\r\n"), "line 1: ends in CR or CRLF"),
        (SAMPLE + b"\n", "line 10: a blank line"),
        (SAMPLE.rstrip(), "line 9: no newline at the end"),
        (SAMPLE.replace(b"2 7 4", b"2 7 4 "), "line 4: extra spaces"),
        (SAMPLE.replace(b"2 7 4", b"2\t7 4"), "line 4: holds a tab"),
        (SAMPLE.replace(b"2 7 4", b"2 07 4"), "line 4: a number has leading zeros"),
        (SAMPLE.replace(b"\n", b" "), "line 1: expected exactly three numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_name_the_file_and_line(data, fault, tmp_path):
    done = dreaming("validate", write(tmp_path / "case.in", data))
    assert done.returncode == 1
    assert f"case.in: {fault}" in done.stdout


@pytest.mark.parametrize("argument", [".", "sample.in", "sample.out"])
def test_a_wrong_answer_file_is_reported(argument, sample):
    write(sample / "sample.out", "17\n")
    done = dreaming("validate", sample / argument)
    assert done.returncode == 1
    assert "sample.out: the answer disagrees with the solver: expected 18, got 17" in done.stdout


def test_an_input_needs_no_answer_but_must_exist(tmp_path):
    assert dreaming("validate", write(tmp_path / "any name", SAMPLE)).returncode == 0
    assert "absent: no such file" in refusal("validate", tmp_path / "absent")


BOUNDED = (
    "import sys\nassert int(input().split()[0]) <= int(sys.argv[-1]), 'too large'\nsys.exit(42)"
)


def bounded(small):
    files = packages.kattis_legacy(lambda points: {"input_validator_flags": str(small * points)})
    files["data/sample/testdata.yaml"] = {"input_validator_flags": "1"}
    return files | {"input_validators/v.py": BOUNDED}


def test_a_packages_validators_run_with_each_groups_arguments(tmp_path):
    assert dreaming("validate", make(tmp_path / "good", bounded(10))).returncode == 0
    done = dreaming("validate", make(tmp_path / "bad", bounded(1)))
    assert done.returncode == 1
    assert "vast/3.in: the validator v.py rejects it (AssertionError: too large)" in done.stdout
    assert done.stdout.endswith("3 inputs checked, 1 fault found\n")


def test_each_task_of_a_contest_is_validated_or_named(tmp_path):
    make(tmp_path / "a", bounded(10))
    make(tmp_path / "b", packages.italian())
    make(tmp_path / "c", bounded(10) | {"input_validators/v.py": "raise SystemExit(42)"})
    done = dreaming("validate", tmp_path)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (
        2,
        "3 inputs checked, 0 faults found",
    )
    assert "no input validator" in done.stderr
    assert "accepts any text at all" in done.stderr


def test_a_case_must_pass_in_each_of_its_subtasks(tmp_path):
    files = packages.italian(score_type="GroupMin", n_input=3)
    files["task.yaml"]["score_type_parameters"] = [[35, "00[01]"], [65, ".*"]]
    files["gen/valida.py"] = "import sys\nassert sys.argv[2] == '1' or input() != '3 4'"
    shown = dreaming("validate", make(tmp_path, files)).stdout
    assert "input1.txt: the validator valida.py rejects it for subtask 2" in shown


def test_bare_tests_may_be_given_a_validator(tmp_path):
    folder = make(tmp_path / "t", packages.cases("{}.in", "{}.out"))
    legal = write(tmp_path / "legal.py", "assert len(input()) == 3")
    assert dreaming("validate", folder, "--validator", legal).stdout.count("FAULT") == 1
    done = dreaming("validate", folder)
    assert (done.returncode, "we check Dreaming's rules" in done.stderr) == (1, True)


@end_to_end
def test_an_input_that_is_named_twice_is_checked_once(sample):
    write(sample / "lone.out", "1\n")
    done = dreaming("validate", sample, sample / "sample.in")
    assert (done.returncode, done.stdout.count("sample.in")) == (0, 1)
    assert done.stdout.endswith("1 input checked, 0 faults found\n")
    assert "lone.out has no input" in done.stderr
