"""Detecting the protocol of real checker programs. test_trial_rules.py has the quick variants."""

import json
from dataclasses import replace

import pytest

from grader.formats.roles import takes_answer_first
from grader.submissions.solutions import CommandSolution
from grader.task.programs import CheckerProtocol, ProgramFiles
from tests import packages
from tests.library import judging_error, load_files, scoreboard_of, session_for
from tests.packages import make
from tests.support import dreaming, end_to_end, grade, matrix, needs, slow, write

# Any even number is right.
EVEN = {"t/1.in": "1\n", "t/1.out": "2\n", "even.py": "print(4)", "odd.py": "print(3)"}
ARGUMENTS = {
    "": "_, given, output, answer = sys.argv",
    "_answer_first": "_, given, answer, output = sys.argv",
    "_no_answer": "_, given, output = sys.argv",
}
PRINTS, EXITS, ASSERTS = "print(int(ok))", "sys.exit(0 if ok else 3)", "assert ok, 'odd'"


def even_checker(verdict_code, order=""):
    return f"import sys\n{ARGUMENTS[order]}\nok = int(open(output).read()) % 2 == 0\n{verdict_code}"


def judge_with_checker(folder, checker, files=EVEN, name="chk.py"):
    """Return the task as it was judged, and the verdict of each solution in `files`."""
    make(folder, files | {name: checker})
    solutions = [folder / file for file in files if file.endswith(".py")]
    scoreboard = scoreboard_of(folder / "t", *solutions, checker=folder / name)
    return scoreboard.task, [row.result.verdict.name for row in scoreboard.rows]


@pytest.mark.parametrize(
    ("verdict_code", "order", "protocol"),
    [
        (PRINTS, "", "score"),
        (PRINTS, "_answer_first", "CMS"),
        (PRINTS, "_no_answer", "score_no_answer"),
        (EXITS, "", "exit"),
        (ASSERTS, "", "exit"),
        (ASSERTS, "_answer_first", "exit_answer_first"),
        (ASSERTS, "_no_answer", "exit_no_answer"),
        (f"{ASSERTS}\nprint(1)", "_answer_first", "score_answer_first"),
        ("print('OK' if ok else 'WA')", "", "sinol"),
        ("sys.stderr.write('ok' if ok else 'wrong answer')\nsys.exit(not ok)", "", "testlib"),
    ],
)
@slow
def test_the_protocol_that_tells_right_from_wrong_is_used(verdict_code, order, protocol, tmp_path):
    task, verdicts = judge_with_checker(tmp_path, even_checker(verdict_code, order))
    assert (task.checker.protocol.value, verdicts) == (protocol, ["AC", "WA"])
    assert "checker_protocol" not in task.assumed_keys


@slow
def test_a_kattis_validator_is_found_by_its_exit_codes(tmp_path):
    task, verdicts = judge_with_checker(tmp_path, "raise SystemExit(6 * 7 + int(input()) % 2)")
    assert (task.checker.protocol, verdicts) == (CheckerProtocol.KATTIS, ["AC", "WA"])


@needs("gcc")
@slow
def test_a_failed_assert_in_c_rejects(tmp_path):
    checker = """#include <assert.h>\n#include <stdio.h>
int main(int count, char **argv) {
    int n = 1;
    if (fscanf(fopen(argv[2], "r"), "%d", &n) != 1) n = 1;
    assert(n % 2 == 0);
}"""
    assert judge_with_checker(tmp_path, checker, name="chk.c")[1] == ["AC", "WA"]


@pytest.mark.parametrize("places", [(2, 3), (3, 2)])
@slow
def test_of_two_orders_that_fit_the_stricter_is_assumed(places, tmp_path):
    """The output is a sum and its terms. In the wrong order, nobody adds up the terms."""
    checker = f"""import sys
x, y = (list(map(int, open(sys.argv[place]).read().split())) for place in {places})
print(int(x[0] == y[0] == sum(x[1:])))"""
    files = {"t/1.in": "5\n", "t/1.out": "5 2 3\n", "a.py": "print(5, 1, 4)", "b.py": "print(5, 1)"}
    task, verdicts = judge_with_checker(tmp_path, checker, files)
    assert verdicts == ["AC", "WA"]
    assert "checker_protocol" in task.assumed_keys


@pytest.mark.parametrize("order", ["", "_answer_first"])
@slow
def test_the_names_of_variables_break_a_tie(order, tmp_path):
    checker = f"import sys\n{ARGUMENTS[order]}\n"
    checker += "print(int(int(open(output).read()) >= int(open(answer).read())))"
    assert judge_with_checker(tmp_path, checker, EVEN | {"odd.py": "print(1)"})[1] == ["AC", "WA"]


@pytest.mark.parametrize(
    ("text", "answer_first"),
    [
        ("ifstream fin(argv[1]), fans(argv[2]), fout(argv[3]);", True),
        ('FILE *mine = fopen(argv[2], "r");\nFILE *correct = fopen(argv[3], "r");', False),
        ("got = open(sys.argv[2]).read()\nexpected = open(sys.argv[3]).read()", False),
        ("a, b = sys.argv[2:]", None),
    ],
)
def test_which_argument_is_named_as_the_answer(text, answer_first, tmp_path):
    assert takes_answer_first(ProgramFiles(write(tmp_path / "checker", text))) is answer_first


@pytest.mark.parametrize("verdict_code", ["print(1)", "print(0)", "print('fine' if ok else 'bad')"])
@slow
def test_a_checker_that_proves_nothing_is_refused(verdict_code, tmp_path):
    """Each of these crashes on an empty output, and a crash is no rejection."""
    make(tmp_path, EVEN | {"chk.py": even_checker(verdict_code)})
    error = judging_error(tmp_path / "t", tmp_path / "odd.py", checker=tmp_path / "chk.py")
    assert "with the arguments (input, output, answer), the answer gets exit code 0" in error
    assert "checker_protocol" in error


def test_a_stated_protocol_is_loaded_as_known(tmp_path):
    files = {"dreaming.yaml": "checker: c.py\nchecker_protocol: exit", "c.py": "pass"}
    task = load_files(tmp_path, packages.cases("{}.in", "{}.out") | files)
    assert task.checker.protocol is CheckerProtocol.EXIT


@slow
def test_a_stated_protocol_is_not_tried(tmp_path):
    files = EVEN | {"t/dreaming.yaml": "checker: c.py\nchecker_protocol: exit", "t/c.py": "pass"}
    assert grade("t", "odd.py", cwd=make(tmp_path, files))["verdict"] == "AC"


@slow
def test_an_exception_that_is_no_assertion_is_the_checkers_fault(tmp_path):
    make(tmp_path, EVEN | {"chk.py": even_checker(ASSERTS), "odd.py": "print('three')"})
    error = judging_error(tmp_path / "t", tmp_path / "odd.py", checker=tmp_path / "chk.py")
    assert "the checker chk.py failed on 1" in error
    assert "ValueError" in error


@end_to_end
def test_the_report_names_the_protocol(tmp_path):
    files = {"a_1.in": "1", "a_1.ans": "2", "a.py": "print(3)", "chk.py": even_checker(ASSERTS)}
    command = ("grade", "a.py", "--checker", "chk.py")
    shown = " ".join(dreaming(*command, cwd=make(tmp_path, files)).stdout.split())
    assert "the checker rejects it: AssertionError: odd at chk.py:4" in shown
    assert "takes input, output, answer, and reports its verdict by its exit code" in shown


def test_a_written_task_file_states_no_guess_of_the_protocol(tmp_path):
    make(tmp_path, EVEN | {"t/checker.py": even_checker(PRINTS)})
    dreaming("inspect", "t", "--write", cwd=tmp_path)
    assert 'checker_protocol: "auto"' in (tmp_path / "t/dreaming.yaml").read_text()
    report = json.loads(dreaming("grade", "t", "odd.py", "-j1", "--json", cwd=tmp_path).stdout)
    assert (report["checker_protocol"], report["solutions"][0]["verdict"]) == ("score", "WA")


@slow
def test_with_no_tests_stress_tries_the_checker_on_the_first_input(tmp_path):
    files = {"gen.py": "print(1)", "right.py": "print(2)", "chk.py": even_checker(PRINTS)}
    make(tmp_path, files | {"odd.py": "print(3)", "even.py": "print(4)"})
    options = ("--gen", "gen.py", "--reference", "right.py", "--checker", "chk.py", "--seconds", 1)
    runs = [dreaming("stress", name, *options, cwd=tmp_path) for name in ("even.py", "odd.py")]
    assert [done.returncode for done in runs] == [0, 1]


@pytest.mark.parametrize("verdict_code", matrix([ASSERTS, EXITS, "1 / ok"], quick=[ASSERTS]))
def test_cphs_checker_takes_two_files_and_needs_no_answer(verdict_code, tmp_path):
    tests = [{"input": "2", "output": "2"}, {"input": "3", "output": ""}]
    checker = "import os\nos.environ['CPH']\n" + even_checker(verdict_code, "_no_answer")
    files = {".cph/.a.py_01ab.prob": {"tests": tests, "customCheckerPath": "c.py"}}
    make(tmp_path, files | {"c.py": checker, "a.py": "print(input())"})
    assert [case["verdict"] for case in grade("a.py", "-j1", cwd=tmp_path)["cases"]] == ["AC", "WA"]


def test_the_checker_of_an_interactive_task_is_not_tried(tmp_path):
    settings = {"interactor": "i.py", "checker": "c.py"}
    files = packages.cases("{}.in", "{}.out") | {"i.py": "pass", "c.py": "print(1)"}
    task = load_files(tmp_path, files | {"dreaming.yaml": settings})
    assert task.checker.protocol is CheckerProtocol.CMS
    assert "checker_protocol" in task.assumed_keys


def test_a_task_with_no_tests_has_its_checker_tried_on_the_first_input(tmp_path):
    make(tmp_path, EVEN | {"chk.py": even_checker(PRINTS)})
    with session_for(tmp_path / "t", checker=tmp_path / "chk.py") as full_session:
        [case] = full_session.task.cases
        session = full_session.with_task(replace(full_session.task, cases=()))
        solution = CommandSolution("echo 3")
        with session.build_in_background(solution):
            assert session.task.checker.protocol is CheckerProtocol.AUTO
        result, _ = session.judge_case_with_transcript(session.build_solution(solution), case)
    assert (session.task.checker.protocol.value, result.verdict.name) == ("score", "WA")


def test_cphs_checker_judges_an_input_that_is_given_to_run(tmp_path):
    problem = {"tests": [{"input": "2", "output": "2"}], "customCheckerPath": "c.py"}
    files = {".cph/.a.py_01ab.prob": problem, "c.py": even_checker(ASSERTS, "_no_answer")}
    make(tmp_path, files | {"a.py": "print(input())", "other/odd.txt": "3\n"})
    assert "AssertionError: odd" in dreaming("run", "a.py", "other/odd.txt", cwd=tmp_path).stdout
