import pytest

from tests.support import SAMPLE, TESTDATA, dreaming, refusal, slow, write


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


@pytest.mark.parametrize("given", [".", "sample.in", "sample.out"])
def test_a_wrong_answer_file_is_reported(given, sample):
    write(sample / "sample.out", "17\n")
    done = dreaming("validate", sample / given)
    assert done.returncode == 1
    assert "sample.out: the answer disagrees with the solver: expected 18, got 17" in done.stdout


def test_an_input_needs_no_answer_but_must_exist(tmp_path):
    assert dreaming("validate", write(tmp_path / "any name", SAMPLE)).returncode == 0
    assert "absent: no such file" in refusal("validate", tmp_path / "absent")
