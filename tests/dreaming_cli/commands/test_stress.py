import json
import re
import shlex
import shutil

import pytest

from dreaming_cli.reader import read_forest
from dreaming_cli.solver import solve_to_answer_bytes
from dreaming_cli.task.bounds import parse_strict_contest_input, subtasks_of
from dreaming_cli.task.definition import make_task
from dreaming_cli.task.forest_steps import STEPS
from grader.languages.build_cache import build_program
from grader.sandbox.bubblewrap import Isolation
from grader.sandbox.workspace import Workspace
from grader.task.programs import ProgramFiles
from tests.support import (
    LOGIC_MISTAKES,
    REFERENCE,
    TESTDATA,
    WRONG,
    dreaming,
    end_to_end,
    grade,
    needs,
    refusal,
    slow,
    write,
    write_c,
)


def write_case(path, problem):
    write(path.with_suffix(".out"), solve_to_answer_bytes(read_forest(problem.to_input_bytes())))
    return write(path, problem.to_input_bytes())


def stress(tmp_path, *arguments):
    """Return the saved counterexample and the report. The time limits suit any machine."""
    saved = tmp_path / "small.in"
    done = dreaming("stress", *arguments, "-o", saved, "--seconds", 120, "--shrink-seconds", 300)
    assert done.returncode == 1, done.stderr
    return parse_strict_contest_input(saved.read_bytes()).problem, done.stdout


@slow
@needs("g++")
@pytest.mark.parametrize("path", LOGIC_MISTAKES, ids=lambda path: path.stem)
def test_a_logic_mistake_is_shrunk_until_no_step_is_left(path, tmp_path):
    # As an executable, which spares a second build to look for a faulty line.
    built = build_program(ProgramFiles(path), make_task(), Workspace(Isolation(), tmp_path))
    program = built.argv[0]
    problem, _ = stress(tmp_path, program)
    assert problem.n <= 8
    write_case(tmp_path / "cases" / "found.in", problem)
    for index, simpler in enumerate(simpler for step in STEPS for simpler in step(problem)):
        write_case(tmp_path / "cases" / f"step{index}.in", simpler)
    cases = grade(tmp_path / "cases", program)["cases"]
    assert [case["name"] for case in cases if case["verdict"] == "WA"] == ["found"]


@slow
@needs("g++")
def test_a_right_solution_passes_with_the_count():
    done = dreaming("stress", REFERENCE, "--seconds", 0.3)
    assert done.returncode == 0
    assert "No failure in " in done.stdout


@slow
@needs("g++")
def test_the_counterexample_stays_in_its_subtask_and_can_be_repeated(tmp_path):
    problem, text = stress(tmp_path, WRONG / "no_diameter.cpp", "--subtask", 1, "--seed", 7)
    assert 1 in subtasks_of(problem)
    assert problem.to_input_bytes().decode() in text
    assert "<- decides" in text
    answer = solve_to_answer_bytes(read_forest(problem.to_input_bytes())).decode().strip()
    assert f"expected {answer}, got" in text
    again = dreaming(*shlex.split(text.partition("To repeat: dreaming")[2]))
    assert problem.to_input_bytes().decode() in again.stdout


@slow
@needs("g++")
@pytest.mark.parametrize(
    ("mistake", "case"),
    [("no_third_radius", "size-100000-forest-small-trees"), ("centroid", "size-3000-trees-brooms")],
)
def test_a_large_failing_case_is_shrunk(mistake, case, tmp_path):
    problem, _ = stress(tmp_path, WRONG / f"{mistake}.cpp", "--from", TESTDATA / f"{case}.in")
    assert problem.n <= 8


@slow
@needs("gcc")
def test_shrinking_keeps_the_verdict(sample, tmp_path):
    crashes = write_c(tmp_path / "a.c", 'int n; scanf("%d", &n); if (n >= 5) abort()')
    problem, text = stress(tmp_path, crashes, "--from", sample / "sample.in")
    assert problem.n == 5
    assert "RE on this input: SIGABRT" in text


@slow
def test_a_failed_grade_prints_a_command_that_works_even_for_a_zip(sample, tmp_path):
    archive = shutil.make_archive(tmp_path / "my tests", "zip", sample)
    wrong = write(tmp_path / "it's wrong.py", "print(0)")
    hint = dreaming("grade", archive, wrong, "--time-limit", 2).stdout.splitlines()[-1]
    assert hint.endswith("--time-limit 2")
    assert "Input\n2 0 1\n" in dreaming(*shlex.split(hint)[1:]).stdout


def test_a_pass_a_compile_error_and_bad_arguments_are_reported(sample, tmp_path):
    start = sample / "sample.in"
    passed = dreaming("stress", "--cmd", "echo 18", "--from", start)
    assert passed.returncode == 0
    assert "nothing to shrink" in " ".join(passed.stdout.split())  # the line wraps after the path
    broken = dreaming("stress", write(tmp_path / "a.py", "def ("))
    assert (broken.returncode, "SyntaxError" in broken.stdout) == (1, True)
    assert "either a solution file" in refusal("stress")
    assert "subtask 1" in refusal("stress", "--cmd", "true", "--from", start, "--subtask", 1)
    assert "overwrite" in refusal("stress", "--cmd", "true", "--from", start, "-o", start)


def test_the_archive_that_an_input_comes_from_is_not_overwritten(sample, tmp_path):
    archive = shutil.make_archive(tmp_path / "tests", "zip", sample)
    arguments = ("--cmd", "true", "--from", f"{archive}/sample.in", "-o", archive)
    assert "will not overwrite" in refusal("stress", *arguments)


@needs("g++")
@slow
def test_without_spoilers_it_shows_only_the_input_and_the_answers():
    arguments = ("stress", WRONG / "no_third_radius.cpp", "--from", "forest-third-by-one")
    spoilt, plain = dreaming(*arguments).stdout, dreaming(*arguments, "--no-spoilers").stdout
    spoilers = r"(?i)cent(re|er)|radi|bound|diameter|NEW|third-by"
    assert re.search(spoilers, spoilt)
    assert not re.search(spoilers, plain.replace("no_third_radius", ""))
    assert "Input\n3 0 1\n\n0    1    2\n" in plain
    assert "expected 2, got 1" in plain


@slow
@needs("g++")
@pytest.mark.parametrize("options", [[], ["--no-spoilers"]])
def test_a_tiny_counterexample_fits_one_screen(options):
    text = dreaming("stress", "centroid.cpp", "--seconds", 120, *options, cwd=WRONG).stdout
    lines = text.splitlines()
    assert "└── " in text
    assert sum(1 + max(0, len(line) - 1) // 80 for line in lines) < 24


@end_to_end
def test_a_random_failing_forest_is_shrunk_and_saved(tmp_path):
    problem, text = stress(tmp_path, "--cmd", "echo 0", "--subtask", 3, "--seed", 7)
    assert problem.to_input_bytes() == b"2 0 1\n"
    assert (tmp_path / "small.ans").read_text() == "1\n"
    assert "Input\n2 0 1\n" in text
    assert "<- decides" in text
    assert "--seed 7 --seconds 120 --subtask 3" in text.partition("To repeat:")[2]


def test_no_spoilers_hides_the_name_of_the_case_and_the_explanation():
    arguments = ("stress", "--cmd", "echo 0", "--from", "edge-two-lone", "--no-spoilers")
    shown = dreaming(*arguments).stdout
    assert shown.startswith("Failed on the given input.")
    assert not re.search("two-lone|decides", shown)
    failure = json.loads(dreaming(*arguments, "--json").stdout)["failure"]
    assert (failure["input"], failure["answer"], failure["plan"]) == ("2 0 1\n", 1, None)


def test_with_no_failure_the_cases_are_counted(sample):
    done = dreaming("stress", "--cmd", "echo 18", "--tests", sample)
    assert (done.returncode, "No failure in 1 case." in done.stdout) == (0, True)


def test_with_o_dash_only_the_input_is_printed():
    done = dreaming("stress", "--cmd", "echo 0", "--from", "edge-two-lone", "-o", "-")
    assert (done.returncode, done.stdout) == (1, "2 0 1\n")


def test_grade_suggests_no_spoilers(sample):
    assert "--no-spoilers" in dreaming("grade", sample, "--cmd", "true").stdout.splitlines()[-1]


RECURSIVE = """n, m, _ = map(int, input().split())
near = [[] for _ in range(n)]
for _ in range(m):
    a, b, _ = map(int, input().split())
    near[a].append(b); near[b].append(a)
def walk(here, last):
    for other in near[here]:
        if other != last: walk(other, here)
walk(0, -1)"""


@slow
@pytest.mark.parametrize(
    ("source", "case", "need"),
    [
        (RECURSIVE, "size-3000-paths-long-unit", "a long path"),
        (
            "n, m, _ = map(int, input().split()); assert n - m < 500",
            "size-3000-pairs-only",
            "many trees",
        ),
    ],
    ids=["recursion", "many trees"],
)
def test_a_crash_that_needs_a_large_input_says_what_it_needs(source, case, need, tmp_path):
    # Stalling is a matter of time, so a fast machine must not get through every step first.
    source = f"import time; time.sleep(0.03)\n{source}"
    options = ("--from", case, "--json", "--no-spoilers", "--shrink-seconds", 300)
    done = dreaming("stress", write(tmp_path / "a.py", source), *options)
    failure = json.loads(done.stdout)["failure"]
    assert (done.returncode, failure["verdict"], failure["plan"]) == (1, "RE", None)
    assert failure["shrinking"] == "stalled"
    assert int(failure["input"].split()[0]) < 2000
    assert [trait.partition(" (")[0] for trait in failure["needs"]] == [need]


@slow
@needs("gcc")
def test_json(sample, tmp_path):
    def document(*arguments):
        return json.loads(dreaming("stress", *arguments, "--from", "sample", "--json").stdout)

    source = write_c(tmp_path / "a.c", 'int n, a[2]; scanf("%d", &n); if (n > 1) a[n] = 1, abort()')
    failure = document(source)["failure"]
    assert (failure["input"], failure["answer"], failure["shrinking"]) == ("2 0 1\n", 1, "minimal")
    assert failure["fault"]["what"] == "index 2 is outside int[2]"
    assert len(failure["plan"]["trees"]) == 2
    assert document("--cmd", "echo 18").items() >= {"tried": 1, "failure": None}.items()
    assert "SyntaxError" in document(write(tmp_path / "a.py", "def ("))["compile_error"]
