"""`stress` on another task than Dreaming: print the largest of N numbers."""

import json
import shlex

import pytest

from tests.packages import INTERACTIVE_VALIDATOR, italian, kattis_new, make
from tests.support import dreaming, end_to_end, needs, refusal, slow, write

READ = "n = int(input())\na = list(map(int, input().split()))\n"
RIGHT, WRONG = READ + "print(max(a))", READ + "print(max(a[:-1] or a))"
GENERATOR = """import random, sys
random.seed(sys.argv[1])
n = random.randint(1, 30)
print(n)
print(*sorted(random.sample(range(1, 999), n)))"""
VALIDATOR = """import sys
[n], a = [list(map(int, line.split())) for line in sys.stdin]
least = int(sys.argv[-1]) if sys.argv[1:] else 1
assert n == len(a) >= least and min(a) >= 1, "out of bounds"
"""
OWN = ("--gen", "gen.py", "--reference", "right.py")
PACKAGE = ("--tests", "p")
FILES = {
    "mine.py": WRONG,
    "right.py": RIGHT,
    "gen.py": GENERATOR,
    "legal.py": VALIDATOR,
    "p/problem.yaml": "name: Largest",
    "p/.timelimit": "2",
    "p/data/sample/1.in": "2\n5 1\n",
    "p/data/sample/1.ans": "5\n",
    "p/data/secret/huge.in": f"900\n{' '.join(map(str, range(100, 1000)))}\n",
    "p/data/secret/huge.ans": "999\n",
    "p/data/secret/long.in": f"90\n{' '.join(map(str, range(10, 100)))}\n",
    "p/data/secret/long.ans": "99\n",
    "p/submissions/accepted/model.py": RIGHT,
    "p/input_validators/v.py": VALIDATOR + "sys.exit(42)",
}


def failure(folder, *arguments, files=None):
    make(folder, FILES | (files or {}))
    done = dreaming("stress", "mine.py", *arguments, "--shrink-seconds", 300, "--json", cwd=folder)
    assert done.returncode == 1, done.stderr
    return json.loads(done.stdout)["failure"]


@end_to_end
def test_grade_suggests_the_command_that_shrinks_a_case(tmp_path):
    make(tmp_path, FILES | {"p/data/secret/long.in": "2\n1 3\n", "p/data/secret/long.ans": "3\n"})
    hint = dreaming("grade", "p", "mine.py", cwd=tmp_path).stdout.splitlines()[-1]
    assert hint == "dreaming stress mine.py --tests p --from secret/long"
    done = dreaming(*shlex.split(hint)[1:], "-o", "tiny.in", "--shrink-seconds", 300, cwd=tmp_path)
    assert "Input\n2\n1 2\nExpected\n2\nOutput\n1\n" in done.stdout
    assert (tmp_path / "tiny.in").read_text() == "2\n1 2\n"


@slow
def test_it_starts_from_the_smallest_failing_case_and_keeps_the_groups_bounds(tmp_path):
    files = {"p/data/secret/testdata.yaml": "input_validator_flags: --least 4"}
    failed = failure(tmp_path, *PACKAGE, files=files)
    assert (failed["input"], failed["answer"], failed["output"]) == ("4\n1 1 1 2\n", "2\n", "1\n")
    assert (failed["origin"], failed["shrinking"]) == ("case secret/long", "minimal")
    assert not failed["unvalidated"]


@slow
def test_an_italian_validator_gets_a_file_and_the_subtask(tmp_path):
    validator = (
        "import os, sys\nsys.stdin = open(sys.argv[1])\nassert os.environ['TM_SUBTASK'] == '1'\n"
    )
    package = italian() | {"gen/valida.py": validator + VALIDATOR, "sol/solution.py": RIGHT}
    for number, name in enumerate(("sample/1", "sample/1", "secret/long")):
        package[f"input/input{number}.txt"] = FILES[f"p/data/{name}.in"]
        package[f"output/output{number}.txt"] = FILES[f"p/data/{name}.ans"]
    make(tmp_path / "it", package)
    assert failure(tmp_path, "--tests", "it")["input"] == "2\n1 2\n"


@slow
@pytest.mark.parametrize(
    ("files", "advice"),
    [
        ({"p/input_validators/v.py": "1 / 0"}, "the validator v.py rejects case secret/long"),
        ({"p/submissions/accepted/model.py": None}, "a brute force, with --reference"),
    ],
)
def test_what_cannot_be_shrunk_is_shown_as_it_is(files, advice, tmp_path):
    failed = failure(tmp_path, *PACKAGE, files=files)
    assert (failed["input"], failed["shrinking"]) == (FILES["p/data/secret/long.in"], "not shrunk")
    assert advice in failed["not_shrunk_because"]
    assert not failed["unvalidated"]


@slow
def test_a_subtask_that_fixes_the_size_is_left_unless_it_was_asked_for(tmp_path):
    files = FILES | {
        "p/problem.yaml": "type: scoring",
        "p/data/secret/huge.in": None,
        "p/data/secret/huge.ans": None,
        "p/data/secret/long.in": None,
        "p/data/secret/long.ans": None,
    }
    for group, least, size in (("g1", 900, 900), ("g2", 1, 950)):
        settings = f"accept_score: 50\ngrader_flags: min\ninput_validator_flags: --least {least}"
        files[f"p/data/secret/{group}/testdata.yaml"] = settings
        files[f"p/data/secret/{group}/1.in"] = f"{size}\n{'1 ' * (size - 1)}2\n"
        files[f"p/data/secret/{group}/1.ans"] = "2\n"
    make(tmp_path, files)
    shown = dreaming("stress", "mine.py", *PACKAGE, "--shrink-seconds", 40, cwd=tmp_path).stdout
    assert "Input\n2\n1 2\n" in shown
    assert "This input is from subtask 2, because" in shown
    within = (*PACKAGE, "--subtask", 1, "--shrink-seconds", 2)
    assert "Input\n900\n" in dreaming("stress", "mine.py", *within, cwd=tmp_path).stdout


@slow
@pytest.mark.parametrize(
    "arguments",
    [
        (*OWN, "--validator", "legal.py"),
        (*PACKAGE, "--gen", "gen.py"),
        (*PACKAGE, "--reference", "right.py", "--from", "p/data/secret/huge.in"),
        ("--from", "p/data/secret/long.in", "--reference", "right.py", "--validator", "legal.py"),
    ],
)
def test_the_options_combine(arguments, tmp_path):
    assert failure(tmp_path, *arguments)["input"] == "2\n1 2\n"


@slow
@needs("g++")
def test_the_programs_may_be_compiled_and_the_task_may_have_a_grader(tmp_path):
    main = (
        "int main() { int n, a[999]; std::cin >> n; for (int i = 0; i < n; i++) std::cin >> a[i];"
    )
    files = {
        "p/dreaming.yaml": "grader: grader.cpp\nmodel: model.cpp",
        "p/grader.cpp": f"#include <iostream>\nint f(int, int*);\n{main} std::cout << f(n, a); }}",
        "p/model.cpp": "int f(int n, int*a) { return n > 1 ? f(n - 1, a + (*a < a[n - 1])) : *a; }",
        "mine.cpp": "int f(int n, int*a) { return a[0]; }",
    }
    make(tmp_path, FILES | files)
    for more in ((), ("--reference", "right.py")):
        done = dreaming("stress", "mine.cpp", *PACKAGE, *more, cwd=tmp_path)
        assert "Input\n2\n1 2\n" in done.stdout


@slow
def test_a_checker_or_a_tolerance_decides(tmp_path):
    checker = "import sys\nprint(int(len({int(float(open(f).read())) for f in sys.argv[2:4]}) < 2))"
    make(tmp_path, FILES | {"mine.py": READ + "print(max(a) + 0.0001)", "check.py": checker})
    options = ((), ("--tolerance", 0.01), ("--checker", "check.py"))
    runs = (
        dreaming("stress", "mine.py", *OWN, "--seconds", 0.5, *extra, cwd=tmp_path)
        for extra in options
    )
    assert [done.returncode for done in runs] == [1, 0, 0]


@pytest.mark.parametrize(
    ("arguments", "files", "words"),
    [
        pytest.param(OWN, {"gen.py": "1 / 0"}, "the generator gen.py failed on seed 1", marks=slow),
        (OWN, {"right.py": "1 / 0"}, "the reference right.py fails on the input of"),
        (OWN, {"gen.py": ""}, "gen.py printed nothing for seed 1"),
        pytest.param(
            OWN, {"right.py": "def ("}, "the reference right.py cannot be built", marks=slow
        ),
        ((*OWN, "--validator", "legal.py"), {"gen.py": "print('1\\n0')"}, "out of bounds"),
        (PACKAGE, {"p/submissions/accepted/model.py": WRONG}, "model.py fails on case"),
        (("--gen", "gen.py", "--reference", "mine.py"), {}, "is the solution itself"),
        (("--gen", "gen.py", "--validator", "legal.py"), {}, "add --reference or --tests"),
        (("--gen", "gen.py"), {}, "add --reference or --tests"),
        (("--reference", "right.py"), {}, "add --gen, --from or --tests"),
        ((*OWN, "--from", "a.in"), {}, "either --from or --gen"),
        ((*OWN, "--json", "-o", "-"), {}, "would both write"),
        ((*OWN, "-o", "gen.py"), {}, "will not overwrite"),
        ((*PACKAGE, "-o", "p/data/secret/long.in"), {}, "will not overwrite"),
        ((*PACKAGE, "-o", "p/data/secret/long.ans"), {}, "will not overwrite"),
        ((*PACKAGE, "--subtask", "7"), {}, "there is no subtask 7"),
        (("p",), {}, "--tests p"),
    ],
)
def test_another_programs_fault_is_no_verdict(arguments, files, words, tmp_path):
    make(tmp_path, FILES | files)
    assert words in refusal("stress", "mine.py", *arguments, cwd=tmp_path)


@slow
def test_an_input_that_the_model_cannot_answer_is_skipped(tmp_path):
    make(tmp_path, FILES | {"p/submissions/accepted/model.py": RIGHT + "\nassert n > 2"})
    done = dreaming("stress", "mine.py", *PACKAGE, "--shrink-seconds", 300, cwd=tmp_path)
    assert "Input\n3\n" in done.stdout
    assert "skipped: the model solution model.py fails" in done.stdout


@slow
def test_the_hint_for_an_interactive_task_shows_the_dialogue(tmp_path):
    files = {"output_validator/v.py": INTERACTIVE_VALIDATOR}
    package = make(tmp_path / "p", kattis_new(["scoring", "interactive"]) | files)
    mine = write(tmp_path / "mine.py", "print(0)")
    hint = dreaming("grade", package, mine).stdout.splitlines()[-1]
    done = dreaming(*shlex.split(hint)[1:])
    assert (done.returncode, "you: 0\n" in done.stdout) == (1, True)


@slow
def test_the_students_page_has_the_tiny_input(tmp_path):
    short = {"p/data/secret/short.in": "3\n1 2 3\n", "p/data/secret/short.ans": "3\n"}
    make(tmp_path, FILES | short | {"class/ada.py": WRONG})
    dreaming("grade", "p", "--class", "class", "--report", "pages", cwd=tmp_path)
    [page] = (tmp_path / "pages/students").iterdir()
    assert "<pre>2\n1 2</pre>" in page.read_text()


@slow
def test_a_start_is_a_cases_name_before_a_file_and_may_be_typed_on_windows(tmp_path):
    files = {"secret/long": "not an input", "typed.in": "\ufeff3\r\n1 2 3\r\n\r\n"}
    for start in files:
        assert failure(tmp_path, *PACKAGE, "--from", start, files=files)["input"] == "2\n1 2\n"


@slow
def test_a_validator_may_be_in_checktestdata(tmp_path):
    grammar = "INT(3, 999, n) NEWLINE REP(n, SPACE) INT(1, 999) END NEWLINE EOF"
    files = {"p/input_validators/v.py": None, "p/input_validators/v.ctd": grammar}
    assert failure(tmp_path, *PACKAGE, files=files)["input"] == "3\n1 1 2\n"


@slow
def test_an_input_that_the_checker_fails_on_is_skipped(tmp_path):
    checker = "import sys\ngiven, *ends = (open(f).read().split() for f in sys.argv[1:4])\n"
    make(tmp_path, FILES | {"c.py": checker + "assert given[3:]\nprint(int(ends[0] == ends[1]))"})
    options = ("--checker", "c.py", "--from", "secret/long", "--shrink-seconds", 300)
    shown = dreaming("stress", "mine.py", *PACKAGE, *options, cwd=tmp_path).stdout
    assert "Input\n3\n" in shown
    assert "skipped: the checker c.py failed" in shown
