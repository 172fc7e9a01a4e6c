"""What the commands say of the task, the tests and the sources that they chose."""

import json
import shlex

from tests.classes import zipped
from tests.packages import READ, RIGHT, make
from tests.support import SAMPLE, dreaming, end_to_end, grade, refusal, slow

TIMES = READ + "print(a * b)"
WEEK = {
    "week/add/1.in": "2 3",
    "week/add/1.out": "5",
    "week/mul/1.in": "2 3",
    "week/mul/1.out": "6",
}
ROUND = {"a_1.in": "2 3", "a_1.ans": "5", "b_1.in": "2 3", "b_1.ans": "6"}
ROUND |= {"a.py": RIGHT, "b.py": TIMES}


def inspect_json(*arguments, cwd):
    return json.loads(dreaming("inspect", *arguments, "--json", cwd=cwd).stdout)


@slow  # it generates all of Dreaming's cases
def test_the_first_line_says_that_dreaming_was_chosen_for_lack_of_tests(tmp_path):
    make(
        tmp_path,
        {"mine.py": "print(18)", "other.py": "def travelTime(N, M, L, A, B, T): return 18"},
    )
    first = dreaming("grade", "mine.py", "--case", "sample", cwd=tmp_path).stdout.splitlines()[0]
    assert first.startswith("Judged on Dreaming, because there is no test next to mine.py")
    assert "mine_1.in and mine_1.ans" in first
    assert "Judged on" not in dreaming("grade", "other.py", "--case", "sample", cwd=tmp_path).stdout


def test_an_output_that_may_be_the_programs_own_is_shown_and_not_checked(tmp_path):
    make(tmp_path, {"teleport.in": "20 3", "teleport.out": "99", "teleport.py": RIGHT})
    done = dreaming("grade", "teleport.py", cwd=tmp_path)
    assert (done.returncode, "check it against\n23\n" in done.stdout) == (0, True)
    message = " ".join(done.stdout.split())
    assert "teleport.out may be the program's own output" in message
    assert "rename it to teleport.ans." in message
    (tmp_path / "teleport.out").rename(tmp_path / "teleport.ans")
    assert grade("teleport.py", cwd=tmp_path)["verdict"] == "WA"


def test_run_takes_an_input_that_is_not_legal_for_dreaming(tmp_path):
    big = "held = b'x' * (100 << 20)\n"  # Dreaming's limits are not this task's
    make(tmp_path, {"code/a.py": big + RIGHT, "mine.txt": "20 3\n", "b.py": RIGHT, "x.in": "20 3"})
    for words, stdin in (("code/a.py", b"20 3\n"), ("code/a.py mine.txt", b""), ("b.py x.in", b"")):
        done = dreaming("run", *words.split(), stdin=stdin, cwd=tmp_path)
        assert (done.returncode, "Output\n23\n" in done.stdout) == (0, True)
        assert "not legal for Dreaming (" in done.stderr
        assert "No answer to check against" in done.stdout


def test_run_checks_no_answer_of_an_illegal_input_on_dreaming_itself(tmp_path):
    make(tmp_path, {"a.py": "print(5)"})
    done = dreaming("run", "a.py", "--task", "dreaming", stdin=b"0 0 1", cwd=tmp_path)
    assert (done.returncode, "No answer to check against" in done.stdout) == (0, True)
    assert "standard input: line 1: N is 0" in done.stderr
    assert dreaming("run", "a.py", stdin=SAMPLE, cwd=tmp_path).returncode == 1


def test_a_problems_folder_gives_the_report_of_its_source(tmp_path):
    make(
        tmp_path / "A", {"sample-1.in": "2 3", "sample-1.ans": "6", "main.py": RIGHT, "gen.py": ""}
    )

    def report(path):
        lines = dreaming("grade", path, cwd=tmp_path).stdout.splitlines()
        return [line for line in lines if " MiB" not in line]  # the figures vary

    assert report("A") == report("A/main.py")
    assert report("A")[-1] == "main.py passed 0 of 1 case."


def test_each_reading_has_a_command_that_works(tmp_path):
    make(tmp_path, ROUND | {"fast.py": TIMES})
    commands = refusal("grade", "fast.py", cwd=tmp_path).split("one of these:\n")[1].splitlines()
    assert commands[-1] == "  dreaming grade --task dreaming fast.py"
    scores = [grade(*shlex.split(line)[2:], cwd=tmp_path)["score"] for line in commands[:-1]]
    assert scores == [0, 100]


def test_a_source_inside_an_archive_is_a_solution(tmp_path):
    zipped(make(tmp_path, WEEK) / "class.zip", {"ann/add.py": RIGHT})
    assert grade("week/add", "class.zip/ann/add.py", cwd=tmp_path)["score"] == 100
    done = dreaming("run", "class.zip/ann/add.py", "--tests", "week/add", cwd=tmp_path)
    assert "AC (accepted)" in done.stdout
    assert "no such file in the archive" in refusal(
        "grade", "week/add", "class.zip/ann/x.py", cwd=tmp_path
    )


@end_to_end
def test_inspect_shows_a_sources_tests_and_runs_nothing(tmp_path):
    make(tmp_path, ROUND | {"a.py": f"open({str(tmp_path / 'ran')!r}, 'w')"})
    report = inspect_json("a.py", cwd=tmp_path)
    assert report["tests"] == [{"name": "a_1", "input": "a_1.in", "checked": True}]
    assert report["unused"] == [{"path": "b_1.in", "reason": "named for another problem"}]
    assert (report["sources"], (tmp_path / "ran").exists()) == (["a.py"], False)


def test_inspect_writes_the_task_file_of_one_source_of_a_round(tmp_path):
    assert dreaming("inspect", "a.py", "--write", cwd=make(tmp_path, ROUND)).returncode == 0
    assert "time_limit: 5" in (tmp_path / "a.dreaming.yaml").read_text()
    assert grade("a.py", cwd=tmp_path)["score"] == 100


def test_inspect_shows_which_source_counts_for_which_task(tmp_path):
    work = {"ann/add (1).py": RIGHT, "ann/bai2.py": TIMES, "bob/mul.py": TIMES, "readme.md": "Hi"}
    make(make(tmp_path, WEEK) / "class", work)
    report = inspect_json("week", "--class", "class", cwd=tmp_path)
    assert [task["name"] for task in report["tasks"]] == ["add", "mul"]
    assert [student["sources"] for student in report["students"]] == [
        {"add": ["add (1).py"], "mul": []},
        {"add": [], "mul": ["mul.py"]},
    ]
    assert [file["path"] for file in report["unused"]] == ["readme.md", "ann/bai2.py"]
    shown = " ".join(dreaming("inspect", "week", "--class", "class", cwd=tmp_path).stdout.split())
    assert "ann add add (1).py mul ! bob add - mul mul.py" in shown


@end_to_end
def test_the_report_points_out_files_that_may_be_one_students(tmp_path):
    make(make(tmp_path, WEEK) / "class", dict.fromkeys(("ann_1.py", "ann_2.py", "bob.py"), RIGHT))
    shown = dreaming("grade", "week/add", "--class", "class", cwd=tmp_path).stdout
    assert "ann_1, ann_2: graded as different students" in shown


@end_to_end
def test_verbose_names_the_rule_that_decided(tmp_path):
    message = dreaming("inspect", "a.py", "--verbose", cwd=make(tmp_path, ROUND)).stderr
    assert "the tests of a.py: claim tests named for source" in message
