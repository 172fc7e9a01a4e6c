import shlex

from dreaming_cli.task.recogniser import DREAMING
from grader.resolve.resolve import resolve
from grader.resolve.resolve_options import ResolveOptions
from tests.packages import RIGHT, italian, make
from tests.support import TESTDATA, dreaming, grade, refusal, slow, write, write_script


@slow
def test_a_solution_alone_is_graded_on_the_cases_of_testdata(tmp_path):
    write_script(tmp_path / "mine", "#!/bin/sh\necho 18")
    options = {"cwd": tmp_path, "env": {"XDG_CACHE_HOME": tmp_path / "cache"}}
    hint = dreaming("grade", "mine", "--case", "edge-four-lone", **options).stdout.splitlines()[-1]
    assert hint.endswith("--from edge-four-lone")
    assert "got 18" in dreaming(*shlex.split(hint)[1:], **options).stdout

    [sample] = (tmp_path / "cache").rglob("sample.out")
    generated = {path.name: path.read_bytes() for path in sample.parent.iterdir()}
    assert generated == {path.name: path.read_bytes() for path in TESTDATA.iterdir()}


@slow
def test_the_tests_may_come_after_the_solution(sample, tmp_path):
    mine = write(tmp_path / "mine.py", "print(18)")
    for tests in (sample, sample / "sample.in"):
        assert [case["name"] for case in grade(mine, tests)["cases"]] == ["sample"]
    package = make(tmp_path / "add", italian())
    assert grade(write(tmp_path / "add.py", RIGHT), package)["score"] == 100
    assert "tsets: no such file" in refusal("grade", mine, tmp_path / "tsets")
    assert "add the path of the task's tests" in refusal("grade", mine, "--task", "plain")
    assert "name a solution" in refusal("grade")


def test_an_input_that_is_marked_executable_is_no_program(sample):
    (sample / "sample.in").chmod(0o755)
    assert grade(sample / "sample.in")["name"] == "built-in"


def test_a_students_own_tests_are_never_taken_for_the_coachs(sample, tmp_path):
    ann = make(tmp_path / "ann", {"a.py": ""})
    bo = make(tmp_path / "bo", {"a.py": "", "1.in": "1 0 1", "1.out": "0"})
    cy = make(tmp_path / "cy", italian())

    def find_tests(paths):
        plan = resolve(paths, ResolveOptions(DREAMING, tmp_path))
        return plan.path, list(plan.named_solutions.paths)

    assert find_tests([ann, bo]) == (None, [ann, bo])
    assert find_tests([ann, bo, sample]) == (sample, [ann, bo])
    assert find_tests([sample, cy]) == (sample, [cy])
    assert find_tests([ann / "a.py", bo]) == (bo, [ann / "a.py"])
