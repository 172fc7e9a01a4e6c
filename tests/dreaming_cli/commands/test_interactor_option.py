"""Interactive problems in a contestant's folder, with `--interactor` and without."""

import json

import pytest

from dreaming_cli.task.recogniser import DREAMING
from grader.resolve.resolve import resolve
from grader.resolve.resolve_options import ResolveOptions
from tests.packages import make
from tests.support import SAMPLE, dreaming, end_to_end, grade, needs, refusal, slow, write

ASKS_FOR_DOUBLE = """import sys
number = int(open(sys.argv[1]).read())
print(number, flush=True)
sys.exit(int(input()) != 2 * number)"""
ASSERTS_DOUBLE = """#include <assert.h>
#include <stdio.h>
int main(int count, char **arguments) {
    int number, reply;
    fscanf(fopen(arguments[1], "r"), "%d", &number);
    printf("%d\\n", number);
    fflush(stdout);
    assert(scanf("%d", &reply) == 1 && reply == 2 * number);
}"""
SOLUTION = {"a.py": "print(int(input()) + 2)"}
PROBLEM = SOLUTION | {"a_1.in": "2\n", "a_2.in": "3\n", "judge.py": ASKS_FOR_DOUBLE}
INTERACTIVE = {"dreaming.yaml": "interactive: true"}
CPH = ".cph/.a.py_0f.prob"


def inspect(*arguments, cwd):
    return json.loads(dreaming("inspect", *arguments, "--json", cwd=cwd).stdout)


@end_to_end
def test_an_interactor_on_the_command_line_judges_the_dialogue(tmp_path):
    solution = grade("a.py", "--interactor", "judge.py", cwd=make(tmp_path, PROBLEM))
    assert [case["verdict"] for case in solution["cases"]] == ["AC", "WA"]


@slow
@needs("gcc")
def test_an_interactor_in_c_rejects_with_an_assert(tmp_path):
    make(tmp_path, PROBLEM | {"check.c": ASSERTS_DOUBLE})
    solution = grade("a.py", "--interactor", "check.c", cwd=tmp_path)
    assert [case["verdict"] for case in solution["cases"]] == ["AC", "WA"]


def test_the_report_says_how_the_interactors_verdict_is_read(tmp_path):
    arguments = "a.py", "--interactor", "judge.py", "--case", "a_1"
    done = dreaming("grade", *arguments, cwd=make(tmp_path, PROBLEM))
    assert (done.returncode, "interactor's exit code gives the verdict" in done.stdout) == (0, True)


def test_an_interactor_that_never_rejects_by_exit_code_accepts_nothing(tmp_path):
    make(tmp_path, SOLUTION | {"1.in": "3\n", "judge.py": "print(3)"})
    done = dreaming("grade", "a.py", "--interactor", "judge.py", cwd=tmp_path)
    assert done.returncode == 2
    assert "exits with code 0 even if a solution prints nothing" in done.stderr


def test_run_shows_the_dialogue_that_crashed_the_interactor(tmp_path):
    make(tmp_path, PROBLEM | {"a.py": "input()\nprint('debug')"})
    message = refusal("run", "a.py", "--interactor", "judge.py", cwd=tmp_path)
    assert "you: debug" in message
    assert "judge.py crashed on a_1: ValueError" in message


@pytest.mark.parametrize(
    ("files", "command", "words"),
    [
        (INTERACTIVE, "grade .", "write one, save a test as a_1.in and add --interactor FILE"),
        (INTERACTIVE, "run a.py", "play the judge yourself, in a terminal: dreaming run a.py"),
        (INTERACTIVE | PROBLEM, "grade .", "is right; add --interactor judge.py"),
        (INTERACTIVE | {"b_judge.py": "", "b.py": ""}, "grade a.py", "--interactor FILE"),
        ({CPH: {"interactive": True}, "a.in": SAMPLE}, "grade a.py", "--interactor FILE"),
        ({"j.py": ""}, "grade a.py --interactor j.py", "an input for the interactor as a_1.in"),
        ({"j.py": ""}, "grade --cmd true --interactor j.py", "no tests were given"),
        (PROBLEM, "grade a.py judge.py --interactor judge.py", "judge.py is the interactor"),
        (
            PROBLEM | {"dreaming.yaml": "interactor: judge.py\ninteractive: false"},
            "grade a.py",
            "interactive is false, but the task has an interactor",
        ),
    ],
)
def test_what_an_interactive_task_lacks_is_named(files, command, words, tmp_path):
    assert words in refusal(*command.split(), cwd=make(tmp_path, SOLUTION | files))


def test_the_interactor_is_not_taken_for_a_solution_or_another_problem(tmp_path):
    make(tmp_path / "guess", {"main.py": "", "talk.py": "", "1.in": "2\n"})
    report = inspect("guess", "--interactor", "guess/talk.py", cwd=tmp_path)
    assert (report["sources"], report["task"]["kind"]) == (["main.py"], "interactive")
    assert not any("other sources" in text for text in report["assumptions"])


@pytest.mark.parametrize("tests", ["a.py", "a.in", "."])
def test_an_input_that_is_legal_for_dreaming_still_goes_to_the_interactor(tests, tmp_path):
    make(tmp_path, SOLUTION | {"a.in": SAMPLE, "j.py": ""})
    assert inspect(tests, "--interactor", "j.py", cwd=tmp_path)["task"]["name"] != "dreaming"


def test_an_unused_interactor_is_reported_unless_the_tests_have_answers(tmp_path):
    make(tmp_path, SOLUTION | {"a_1.in": "2\n", "interactor.py": ""})
    assert "add --interactor interactor.py" in inspect("a.py", cwd=tmp_path)["unused"][0]["reason"]
    write(tmp_path / "a_1.ans", "4\n")
    assert inspect("a.py", cwd=tmp_path)["unused"] == []


def test_the_dialogue_in_cph_is_a_test_only_if_the_problem_is_not_interactive(tmp_path):
    tests = [{"input": "2", "output": "4"}, {"input": "3", "output": ""}]
    make(tmp_path, SOLUTION | {CPH: {"interactive": True, "tests": tests}})
    report = inspect("a.py", cwd=tmp_path)
    assert [test["name"] for test in report["tests"]] == ["cph-2"]
    assert [file["path"] for file in report["unused"]] == ["cph-1"]
    write(tmp_path / "dreaming.yaml", "interactive: false")
    report = inspect("a.py", cwd=tmp_path)
    assert (report["task"]["kind"], report["cases"]["count"]) == ("batch", 2)


def test_an_interactor_that_leaves_the_verdict_to_a_missing_checker_gets_a_warning(tmp_path):
    make(tmp_path, PROBLEM | {"i.cpp": '#include "testlib.h"\nint main() { tout << 1; }'})
    [warning] = inspect("a.py", "--interactor", "i.cpp", cwd=tmp_path)["warnings"]
    assert "a wrong solution may be accepted" in warning
    write(tmp_path / "dreaming.yaml", "checker: judge.py")
    assert inspect("a.py", "--interactor", "i.cpp", cwd=tmp_path)["warnings"] == []


def test_a_written_task_file_names_the_interactor_and_watch_follows_it(tmp_path):
    folder = make(tmp_path / "a", PROBLEM)
    outside = write(tmp_path / "j.py", "")
    assert "outside its folder" in refusal("inspect", folder, "--interactor", outside, "--write")
    inspect("a/a.py", "--interactor", "a/judge.py", "--write", cwd=tmp_path)
    planned = resolve([folder / "a.py"], ResolveOptions(DREAMING, tmp_path)).task
    assert planned.load().programs["interactor"].main.name == "judge.py"
    assert (folder / "judge.py").resolve() in planned.own_tests.files_to_watch()
