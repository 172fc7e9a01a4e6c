"""Tiny whole packages, and the scores that their own judges would give."""

import json
import shutil
import subprocess

import pytest

from grader.task.programs import SolutionIO
from grader.verdicts.verdict import Verdict
from tests.grader.formats.loaded_tasks import score_with
from tests.library import judge, judge_each, judging_error, load_files
from tests.packages import (
    CMS_CHECKER,
    FORMATS,
    KATTIS_VALIDATOR,
    NEARLY,
    READ,
    RIGHT,
    SMALL_ONLY,
    TESTLIB_CHECKER,
    WRONG,
    cases,
    ioi_export,
    italian,
    kattis_legacy,
    kattis_new,
    make,
    polygon,
    scores,
)
from tests.results import score_of
from tests.support import (
    DREAMING,
    copy_cases,
    dreaming,
    end_to_end,
    grade,
    grade_each,
    matrix,
    needs,
    needs_sandbox,
    refusal,
    slow,
    write,
)

THREE = {"right.py": RIGHT, "nearly.py": NEARLY, "wrong.py": WRONG}
OWN_GRADER = """import sys
words = sys.stdin.read().split()
print(max(words[::2]), int(min(map(float, words[1::2])) * int(sys.argv[1]) / 1000))"""
BUILD_SCRIPT = "(echo '#!/usr/bin/env python3'; cat check.txt) > run; chmod +x run"
CHECKED = ioi_export("Batch", ["alone", ["", ""], "comparator"]) | {
    "checker/checker.py": CMS_CHECKER
}


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_is_scored_by_its_own_subtasks(name, tmp_path):
    task = load_files(tmp_path, FORMATS[name]())
    results = ([1, 1, 1], [1, 1, 0], [0, 0, 0])
    assert [score_with(task, fractions) for fractions in results] == [100, 35, 0]


@end_to_end
@pytest.mark.parametrize("name", matrix(FORMATS, quick=["Polygon", "Kattis legacy"]))
def test_each_format_is_graded_from_the_command_line(name, tmp_path):
    solution = grade(
        make(tmp_path / "a package", FORMATS[name]()), write(tmp_path / "a.py", SMALL_ONLY)
    )
    assert (solution["verdict"], solution["score"]) == ("WA", 35)


PARTIAL_SCORES = {
    "CMS": (CHECKED, 67.5),
    "CMS, to whole points": (italian() | {"check/checker.py": CMS_CHECKER}, 68),
    "testlib, all or nothing": (polygon(), 35),
    "testlib, each test": (polygon(policy="each-test"), 67.5),
    "testlib, in percent": (
        polygon('treat-points-from-checker-as-percent="true"', "each-test"),
        56.12,
    ),
    "score.txt": (
        kattis_legacy(
            lambda points: {"output_validator_flags": f"score.txt {points}"},
            validation="custom score",
        )
        | {"output_validators/v/check.py": KATTIS_VALIDATOR}
        | {"data/sample/testdata.yaml": {"output_validator_flags": "score.txt 0", "range": "0 0"}},
        67.5,
    ),
    "a grader of its own": (
        kattis_legacy(
            lambda points: {"grading": "custom", "grader_flags": points},
            validation="custom score",
            validator_flags="score.txt 1000",
        )
        | {"output_validators/check.py": KATTIS_VALIDATOR, "graders/grader.py": OWN_GRADER}
        | {"data/sample/testdata.yaml": {"range": "0 0"}},
        67,
    ),
    "score_multiplier.txt, by a run script": (
        kattis_new(
            vast={
                "score_aggregation": "sum",
                "output_validator_args": ["score_multiplier.txt", "1"],
            }
        )
        | {"output_validator/check.txt": KATTIS_VALIDATOR}
        | {"output_validator/build": BUILD_SCRIPT},
        67.5,
    ),
}


def test_a_packages_own_grader_adds_up_the_validators_scores(tmp_path):
    files, score = PARTIAL_SCORES["a grader of its own"]
    solutions = judge_each(make(tmp_path / "package", files), {"nearly.py": NEARLY})
    assert scores(solutions) == [("PA", score)]


@slow
@pytest.mark.parametrize("name", PARTIAL_SCORES)
def test_partial_scores(name, tmp_path):
    files, score = PARTIAL_SCORES[name]
    solutions = judge_each(make(tmp_path / "package", files), THREE)
    assert scores(solutions) == [("AC", 100), ("PA", score), ("WA", 0)]


@slow
def test_the_reports_name_the_task_the_subtasks_and_the_checkers_words(tmp_path):
    folder, source = make(tmp_path / "package", CHECKED), write(tmp_path / "a.py", NEARLY)
    archive = shutil.make_archive(folder, "zip", tmp_path, "package")
    report = json.loads(dreaming("grade", archive, source, "--json").stdout)
    assert (report["schema"], report["task"]["title"], report["task"]["kind"]) == (
        1,
        "Addition",
        "batch",
    )
    [solution] = report["solutions"]
    assert solution["subtasks"][2] == {
        "id": 2,
        "name": "large",
        "points": 65,
        "earned": 32.5,
        "verdict": "PA",
    }
    results = [(case["fraction"], case["message"]) for case in solution["cases"]]
    assert results[1:] == [(1, "Output is correct"), (0.5, "off by 1")]
    shown = dreaming("grade", folder, source).stdout
    assert "PA on 3: earns 0.5: off by 1" in shown
    assert "Score: 67.5/100" in shown
    assert "stress" not in shown
    assert '"PA",67.5,0,35,32.5,' in dreaming("grade", folder, source, "--csv", "-").stdout


@pytest.mark.parametrize(
    "name", ["CMS", "CMS, to whole points", "testlib, all or nothing", "testlib, each test"]
)
def test_half_of_a_case_counts_as_its_format_says(name, tmp_path):
    files, score = PARTIAL_SCORES[name]
    assert score_with(load_files(tmp_path, files), [1, 1, 0.5]) == score


@pytest.mark.parametrize(
    ("files", "score"),
    [
        (polygon(), 0),
        (polygon(policy="each-test"), 15),
        (kattis_new(), 65),
        (kattis_new(vast={"require_pass": "secret/small"}), 0),
        (kattis_legacy(), 65),
        (kattis_legacy() | {"data/secret/testdata.yaml": {"on_reject": "break"}}, 0),
        (kattis_legacy(type="pass-fail") | {"data/secret/testdata.yaml": None}, 0),
        (italian(n_input=3, total_value=30) | {"gen/GEN": None}, 20),
        (
            italian(
                n_input=3, score_type="GroupMin", score_type_parameters=[[9, "000"], [1, "00[12]"]]
            ),
            9,
        ),
    ],
)
def test_groups_add_up_as_their_format_says(files, score, tmp_path):
    assert score_with(load_files(tmp_path, files), [1, 0, 1]) == score


def test_named_files_replace_the_standard_streams(tmp_path):
    streams = load_files(tmp_path, italian(infile=None, outfile=None)).streams
    assert streams == SolutionIO(("input.txt",), "output.txt", stdin=False, stdout=False)


@slow
def test_named_files_are_the_only_way_where_a_task_has_them(tmp_path):
    folder = make(tmp_path / "package", italian(infile=None, outfile=None))
    reader = "import sys; sys.stdin = open('input.txt')\n"
    sources = {
        "files.py": f"{reader}sys.stdout = open('output.txt', 'w')\n{RIGHT}",
        "prints.py": reader + RIGHT,
        "streams.py": RIGHT,
    }
    solutions = judge_each(folder, sources)
    assert scores(solutions) == [("AC", 100), ("WA", 0), ("RE", 0)]
    assert solutions["prints.py"]["cases"][0]["detail"] == (
        "it never writes output.txt\n"
        "Try: open output.txt, because this task does not use standard output"
    )


C_GRADER = """#include <stdio.h>
#include "add.h"
int main() { int a, b; if (scanf("%d%d", &a, &b) == 2) printf("%d", add(a, b)); }"""
JAVA_GRADER = """public class grader { public static void main(String[] w) {
java.util.Scanner in = new java.util.Scanner(System.in);
System.out.print(add.sum(in.nextInt(), in.nextInt())); } }"""
RUST_GRADER = """mod add;
fn main() { let mut s = String::new(); std::io::stdin().read_line(&mut s).unwrap();
print!("{}", add::add(s.split_whitespace().map(|x| x.parse().unwrap()).collect())); }"""
GRADERS = {
    "a.c": (
        {"grader.c": C_GRADER, "add.h": "int add(int, int);"},
        "int add(int a, int b) { return a + b; }",
    ),
    "a.cpp": (
        {"grader.cpp": C_GRADER, "add.h": "int add(int, int);"},
        '#include "add.h"\nint add(int a, int b) { return a + b; }\nint main() { return 1; }',
    ),
    "a.pas": (
        {"grader.pas": "uses add; var a, b: longint; begin read(a, b); writeln(sum(a, b)) end."},
        "unit add; interface function sum(a, b: longint): longint; implementation\n"
        "function sum(a, b: longint): longint; begin sum := a + b end; end.",
    ),
    "a.java": (
        {"grader.java": JAVA_GRADER},
        "public class add { static int sum(int a, int b) { return a + b; }\n"
        "public static void main(String[] w) {} }",
    ),
    "a.py": (
        {"grader.py": f"import add\n{READ}print(add.add(a, b))"},
        "def add(a, b): return a + b",
    ),
    "a.rs": ({"grader.rs": RUST_GRADER}, "pub fn add(all: Vec<i32>) -> i32 { all[0] + all[1] }"),
}


def with_graders(files):
    export = ioi_export(protocol_version=1, task_type_params="")
    return export | {f"graders/{name}": text for name, text in files.items()}


@pytest.mark.parametrize("name", matrix(GRADERS, quick=["a.c", "a.py"]))
def test_a_function_is_linked_with_the_packages_grader(name, tmp_path):
    files, source = GRADERS[name]
    solution = judge(
        make(tmp_path / "package", with_graders(files)), write(tmp_path / name, source)
    )
    assert (solution["score"], solution["form"]) == (100, "function"), solution


@needs("gcc")
def test_a_solution_that_does_not_fit_the_grader_is_told_so(tmp_path):
    folder = make(tmp_path / "package", with_graders(GRADERS["a.c"][0]))
    whole = write(tmp_path / "a.c", "int main() {}")
    assert "define the functions that add.h declares" in judge(folder, whole)["compile_error"]
    assert "no grader for Python; write it in C" in judging_error(
        folder, write(tmp_path / "a.py", "")
    )
    write(folder / "graders/grader.c", "oops")
    assert "does not compile: grader.c" in judging_error(folder, whole)


def test_kattis_includes_arguments_and_files_reach_the_solution(tmp_path):
    files = kattis_new(vast={"args": ["7"]}) | {
        "include/python3/main.py": f"import mine\n{READ}print(mine.add(a, b))",
        "data/secret/vast/3.files/extra.txt": "7",
    }
    source = """import sys
def add(a, b): return a + b if a < 100 or sys.argv[1] == open("extra.txt").read() else 0"""
    assert (
        judge(make(tmp_path / "package", files), write(tmp_path / "mine.py", source))["score"]
        == 100
    )


def test_outputs_are_handed_in_as_a_folder_a_zip_or_loose_files(tmp_path):
    folder = make(tmp_path / "package", italian(output_only=True, time_limit=None))
    mine = make(tmp_path / "mine", {"output_000.txt": "3", "deeper/output_001.txt": "7"})
    (mine / "output_002.txt").symlink_to(folder / "output" / "output2.txt")
    solution = grade(folder, mine)
    assert (solution["score"], solution["form"]) == (35, "outputs")
    assert solution["cases"][2]["detail"] == "no output_002.txt was handed in"
    assert (
        grade(folder, shutil.make_archive(tmp_path / "all", "zip", folder / "output"))["score"]
        == 100
    )
    assert grade(folder, mine / "output_000.txt", mine / "deeper/output_001.txt")["score"] == 35
    assert "name the files like output_000.txt" in refusal("grade", folder, folder / "gen")


@pytest.mark.parametrize(
    ("only", "program_alone"), [pytest.param(False, 100, marks=slow), (True, 35)]
)
def test_in_a_mixed_task_a_file_wins_over_the_program(only, program_alone, tmp_path):
    files = ioi_export("BatchAndOutput", ["alone", ["", ""], "comparator"]) | {
        "checker/checker.py": f"{CMS_CHECKER}\nassert sys.argv[4] in ('batch', 'outputonly')",
        "subtasks/02-large.json": {
            "score": 65,
            "testcases": ["3"],
            "output_optional": True,
            "output_only": only,
        },
    }
    folder = make(tmp_path / "package", files)
    mine = make(tmp_path / "mine", {"a.py": RIGHT, "output_3.txt": "1101", "output_2.txt": "0"})
    assert judge(folder, mine)["score"] == 67.5
    assert judge(folder, mine / "a.py")["score"] == program_alone


@slow
@pytest.mark.parametrize(
    "checker",
    [CMS_CHECKER, TESTLIB_CHECKER.replace("HALF", "0.5"), KATTIS_VALIDATOR],
    ids=["CMS", "testlib", "Kattis"],
)
def test_a_bare_folder_takes_a_checker_in_any_protocol(checker, tmp_path):
    folder, path = (
        make(tmp_path / "tests", cases("{}.in", "{}.out")),
        write(tmp_path / "check.py", checker),
    )
    nearly = ("AC", 100) if checker is KATTIS_VALIDATOR else ("PA", 50)
    solutions = judge_each(folder, THREE, task_kind="plain", checker=path)
    assert scores(solutions) == [("AC", 100), nearly, ("WA", 0)]


@slow
def test_task_plain_takes_a_bare_folder_as_all_or_nothing(tmp_path):
    folder = make(tmp_path / "tests", cases("{}.in", "{}.out"))
    assert "name a solution to grade" in refusal("grade", folder)
    assert scores(grade_each(folder, THREE, "--task", "plain"))[:2] == [("AC", 100), ("WA", 0)]
    assert scores(grade_each(folder, THREE, "--task", "plain", "--tolerance", 1e-3))[1] == (
        "AC",
        100,
    )
    checker = write(tmp_path / "check.py", CMS_CHECKER)
    assert (
        grade(folder, tmp_path / "nearly.py", "--task", "plain", "--checker", checker)["score"]
        == 50
    )
    copy_cases(folder, "sample.*")
    assert "--task plain" not in refusal("grade", folder)


@slow
@pytest.mark.parametrize(
    ("files", "words"),
    [
        (
            {"checker/checker.py": "import os; os.abort()"},
            "checker.py failed on 1: it ended with SIGABRT",
        ),
        ({"checker/checker.py": "print('fine')"}, "its score is 'fine', not a number"),
        ({"checker/checker.py": "print(1.5)"}, "not a number from 0 to 1"),
        (
            {"checker/checker.py": "import sys; print(0); sys.stderr.write('Judge Failure')"},
            "Judge Failure",
        ),
        ({"checker/checker.py": "def ("}, "the checker checker.py cannot be built"),
        (
            italian() | {"check/checker": b"\xca\xfe\xba\xbe a Java class"},
            "checker cannot be built: the file is in no language that we know",
        ),
        (polygon() | {"files/check.py": "1 / 0"}, "ZeroDivisionError"),
        (
            kattis_new() | {"output_validator/v.py": ""},
            "v.py failed on sample/1: it ended with exit code 0",
        ),
        (kattis_new(validation_time=0.2) | {"output_validator/v.py": "while 1: pass"}, "it hangs"),
        (
            kattis_new(validation_time=0.2)
            | {"output_validator/v.py": "import time; time.sleep(999)"},
            "it hangs",
        ),
        (
            kattis_legacy(lambda _: {"grading": "custom"}) | {"graders/g.py": "print('AC')"},
            "the grader g.py failed on a group: it printed 'AC'",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_failing_helper_is_an_error_that_names_it(files, words, tmp_path):
    folder = make(tmp_path / "package", CHECKED | files if len(files) == 1 else files)
    assert words in judging_error(folder, write(tmp_path / "a.py", RIGHT), jobs=1)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (CHECKED | {"checker/checker.py": "print(1.5)"}, "not a number from 0 to 1"),
        (
            kattis_new(validation_time=0.1) | {"output_validator/v.py": "while 1: pass"},
            "--checker-time-limit",
        ),
        (
            kattis_legacy(lambda _: {"grading": "custom"}) | {"graders/g.py": "print('AC')"},
            "g.py failed on a group",
        ),
    ],
    ids=["score", "time", "grader"],
)
def test_a_failing_checker_or_grader_gives_no_verdict(files, words, tmp_path):
    folder = make(tmp_path / "package", files)
    assert words in judging_error(folder, write(tmp_path / "a.py", RIGHT), jobs=1)


@needs_sandbox
def test_the_solution_and_the_checker_see_only_what_is_theirs(tmp_path):
    secret = write(tmp_path / "secret.txt", "private")
    checker = f"import os; assert not os.path.exists('{secret}')\n{CMS_CHECKER}"
    folder = make(tmp_path / "package", CHECKED | {"checker/checker.py": checker})
    seeker = f"""import os, sys
own = os.path.realpath(sys.prefix)  # its Python may live there too
seen = [name for at, _, names in os.walk("/tmp") if not at.startswith(own) for name in names]
assert not {{"answer", "1.out", "checker.py"}} & set(seen) and not os.path.exists("{folder}/tests")
{RIGHT}"""
    assert judge(folder, write(tmp_path / "a.py", seeker))["score"] == 100


@slow
@end_to_end
@needs("time")
def test_large_files_are_streamed(tmp_path):
    folder = make(
        tmp_path / "tests",
        {"1.in": "1234567890123456789 " * 3_000_000, "1.out": "1234567890123456789  " * 3_000_000},
    )
    command = [*DREAMING, "grade", folder, "--task", "plain", "--cmd", "cat", "--time-limit", "20"]
    done = subprocess.run(["time", "-f", "%M", *command], capture_output=True, text=True)
    assert (done.returncode, int(done.stderr.split()[-1]) < 50_000) == (0, True)


@slow
def test_a_time_limit_is_derived_shown_and_remembered(tmp_path):
    log = tmp_path / "runs"
    slow = f"""import time; open("{tmp_path}" + "/runs", "a").write(".")
{READ}while a > 100 and time.process_time() < 0.3: pass
print(a + b)"""
    files = kattis_legacy(limits={"time_multiplier": 8}) | {".timelimit": None}
    folder = make(tmp_path / "package", files | {"submissions/accepted/slow.py": slow})
    options = ("--sandbox", "off")
    report = json.loads(dreaming("grade", folder, *options, "--json").stdout)
    assert (report["limits"]["cpu_seconds"], report["solutions"][0]["name"]) == (
        3,
        "accepted/slow.py",
    )
    runs = log.read_text()
    shown = dreaming("grade", folder, write(tmp_path / "a.py", RIGHT), *options).stdout
    assert "The time limit is derived: 8 times the 0.3" in shown
    assert log.read_text() == runs
    (folder / "submissions/accepted/slow.py").unlink()
    assert "so it is 5 s" in dreaming("grade", folder, tmp_path / "a.py").stdout
    assert grade(folder, tmp_path / "a.py", "--time-limit", 1)["score"] == 100


def test_the_commands_for_dreaming_alone_say_so(tmp_path):
    make(tmp_path / "add", ioi_export())
    write(tmp_path / "a.py", RIGHT)
    for command in ("stress add a.py", "stress a.py add", "stress a.py --from add/tests/1.in"):
        assert "--tests" in refusal(*command.split(), cwd=tmp_path), command
    assert "works only for Dreaming" in refusal("gen", "add", cwd=tmp_path)


def test_a_sample_that_kattis_ignores_does_not_decide_the_verdict(tmp_path):
    task = load_files(tmp_path, kattis_legacy())
    results = [score_of(task, [Verdict.WA, ending, ending]) for ending in (1, Verdict.RE)]
    assert [(score.verdict, score.total) for score in results] == [
        (Verdict.AC, 100),
        (Verdict.RE, 0),
    ]


def test_a_sample_that_kattis_ignores_earns_nothing(tmp_path):
    score = score_of(load_files(tmp_path, kattis_legacy()), [1, 1, 1])
    assert [subtask.earned for subtask in score.subtasks] == [0, 35, 65]
