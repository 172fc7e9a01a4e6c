"""The coach's --flags, which apply to every student's C and C++."""

import json
import subprocess
from pathlib import Path

import pytest

from grader.common.errors import ClassFlagsError
from grader.languages.c import class_flags
from grader.sandbox.bubblewrap import Isolation
from grader.sandbox.workspace import Workspace
from tests.grader.languages.test_compilers import needs_libcxx
from tests.grader.reports.scoreboards import TASK
from tests.support import dreaming, end_to_end, needs, needs_sandbox, refusal, slow, write

pytestmark = needs("gcc", "g++")

PRINT_SEVEN = '#include <stdio.h>\nint main(void) { printf("%d\\n", SEVEN); return 0; }\n'


@pytest.fixture(autouse=True)
def in_a_folder_with_a_task(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(Path("t/1.in"), "1")
    write(Path("t/1.out"), "7")


def write_class(sources):
    for name, text in sources.items():
        write(Path("class", name), text)


def grade_class(*arguments, tests="t"):
    done = dreaming("grade", tests, "--class", "class", "--json", *arguments)
    assert done.returncode in (0, 1), done.stderr
    return json.loads(done.stdout)


def verdicts(*arguments, **options):
    return [student["verdict"] for student in grade_class(*arguments, **options)["students"]]


@pytest.fixture
def choose_flags(tmp_path, monkeypatch):
    """Return a function that sets flags, with compilers that reject -bad and each other's flags."""
    rejected = {"C++": {"-bad", "-c-only", "-std=c++99"}, "C": {"-bad", "vector", "-std=c+11"}}

    def build_and_run(trial, toolchain, headers):
        return " ".join(rejected[trial.language.name].intersection(toolchain.flags))

    monkeypatch.setattr(class_flags._Trial, "_build_and_run", build_and_run)

    def choose(written, *sources):
        workspace = Workspace(Isolation(), tmp_path / "scratch", hidden=["t", "class"])
        left_out = class_flags.set_class_flags(written, list(map(Path, sources)), TASK, workspace)
        flags = {name: " ".join(chosen.flags) for name, chosen in workspace.class_flags.items()}
        return flags, left_out

    (tmp_path / "scratch").mkdir()
    return choose


def test_each_language_gets_the_flags_that_suit_it(choose_flags, monkeypatch):
    monkeypatch.setenv("CPATH", ".")
    assert choose_flags("-include vector --std=c++11 -O0 -std=c99", "a.c", "b.cpp", "c.py") == (
        {"C++": "-include vector -std=c++11 -O0", "C": "-O0 -std=c99"},
        {"C++": "-std=c99", "C": "-include vector -std=c++11"},
    )
    assert choose_flags("-std=c++11", "b.cpp")[1] == {}
    assert choose_flags("-c-only", "a.c") == ({"C": "-c-only"}, {})


@pytest.mark.parametrize(
    ("written", "source", "message"),
    [
        ("-O2 -bad", "a.cpp", r"empty C\+\+ program fails: -bad"),
        ("-bad", "a.c", "empty C program fails: -bad"),
        ("-bad", "a.py", "fails: -bad"),
        ("-c-only", "a.cpp", "fails: -c-only"),
        ("-std=c++99", "a.cpp", r"fails: -std=c\+\+99"),
        ("-std=c+11", "a.cpp", r"fails: -std=c\+11"),
        ("-I t", "a.c", "students must not read"),
        ("-I absent", "a.c", "no such folder"),
    ],
)
def test_flags_that_cannot_work_are_the_coachs_error(written, source, message, choose_flags):
    with pytest.raises(ClassFlagsError, match=message):
        choose_flags(written, source)


def test_only_typed_flags_reach_a_class_and_stored_verdicts_depend_on_them(monkeypatch):
    write_class({"ann.c": f"#ifndef SEVEN\n#define SEVEN 0\n#endif\n{PRINT_SEVEN}"})
    monkeypatch.setenv("DREAMING_FLAGS", "-DSEVEN=7")
    monkeypatch.setenv("CXX", "absent")  # which saves the time of trying the flags in C++
    report = grade_class()
    assert (report["flags"], report["students"][0]["score"]) == ("", 0)
    report = grade_class("--flags", "-DSEVEN=7")
    assert (report["flags"], report["students"][0]["score"]) == ("-DSEVEN=7", 100)


@slow
@end_to_end
@needs("fpc")
def test_a_contest_in_several_languages_gets_the_flags_and_the_report_says_so():
    for task in ("add", "mul"):
        write(Path(f"week/{task}/1.in"), "1")
        write(Path(f"week/{task}/1.out"), "7")
    write_class(
        {
            "ann/add.cpp": PRINT_SEVEN.replace("SEVEN", "SEVEN * (__cplusplus == 199711L)"),
            "bob/mul.c": PRINT_SEVEN,
            "cy/add.pas": "begin writeln(7) end.",
            "di/mul.py": "#!/usr/bin/pypy3\nimport sys\nprint(len(sys.implementation.name))",
        }
    )
    command = ("grade", "week", "--class", "class", "--flags")
    output = dreaming(*command, "-std=c++98 -DSEVEN=7 -include vector").stdout
    assert [line.split()[-1] for line in output.splitlines() if line[:2] == "1 "] == ["100"] * 4
    assert output.count("built with the flags: -std=c++98 -DSEVEN=7") == 1
    assert "For C, we leave out the flags that do not suit it: -std=c++98 -include" in output
    assert refusal(*command, "-fno-such-flag").count("Error") == 1


@slow
def test_a_changed_header_changes_the_verdict():
    write_class({"ann.c": f"#include <seven.h>\n{PRINT_SEVEN}"})
    for value, verdict, reused in [(7, "AC", 0), (None, "AC", 1), (8, "WA", 0)]:
        if value:
            write(Path("lib/seven.h"), f"#define SEVEN {value}")
        report = grade_class("--flags", "-I lib")
        assert (report["students"][0]["verdict"], report["reused"]) == (verdict, reused)


@slow
@needs_sandbox
def test_a_student_sees_only_what_the_flags_name_and_only_in_the_build(tmp_path):
    header = write(tmp_path / "lib/seven.h", "#define SEVEN 7")
    private = write(tmp_path / "private/seven.h", "#define SEVEN 7")
    write_class(
        {
            "a.c": f'#include "{header}"\n{PRINT_SEVEN}',
            "b.c": f'#include "{private}"\n{PRINT_SEVEN}',
            "c.c": PRINT_SEVEN.replace("SEVEN", f'fopen("{header}", "r") ? 0 : 7'),
            "d.c": PRINT_SEVEN.replace("SEVEN", f'\n#include "{tmp_path}/t/1.out"\n'),
        }
    )
    assert verdicts("--flags", "-I lib") == ["AC", "CE", "AC", "CE"]
    assert verdicts("--flags", "-I .") == ["AC", "AC", "AC", "CE"]
    assert "must not read" in refusal("grade", "t", "--class", "class", "--flags=-include t/1.out")


@slow
def test_the_tasks_checker_is_built_without_the_flags():
    checker = '#ifdef SEVEN\n#error\n#endif\n#include <stdio.h>\nint main(void) { puts("1"); }'
    write(Path("t/checker.c"), checker)
    write(Path("t/dreaming.yaml"), "checker: checker.c\nchecker_protocol: cms")
    write_class({"ann.c": PRINT_SEVEN})
    assert verdicts("--flags", "-DSEVEN=7") == ["AC"]


def test_a_task_file_cannot_set_flags():
    write(Path("t/dreaming.yaml"), "flags: -DSEVEN=7")
    write_class({"ann.c": PRINT_SEVEN})
    assert "flags" in refusal("grade", "t", "--class", "class")


@slow
def test_werror_does_not_turn_our_own_warnings_into_errors():
    unclear = PRINT_SEVEN.replace("SEVEN", "1 || 0 && 0 ? 7 : 0")
    write_class({"ann.c": unclear, "bob.cpp": unclear})
    assert verdicts("--flags", "-Werror") == ["AC", "AC"]
    assert verdicts("--flags", "-Werror -Wall") == ["CE", "CE"]


@slow
@pytest.mark.parametrize("flags", ["-std=c++98 -std=c89 -pedantic -Werror", "-std=c++11"])
def test_our_own_grader_works_with_an_old_standard(flags, sample):
    function = "int travelTime(int N, int M, int L, int A[], int B[], int T[]) { return 18; }\n"
    write_class(dict.fromkeys(["ann.c", "bob.cpp"], f'#include "dreaming.h"\n{function}'))
    assert verdicts("--flags", flags, tests=sample) == ["AC", "AC"]


@slow
def test_a_standard_that_the_tasks_header_does_not_allow_is_the_coachs_error():
    write(Path("t/seven.h"), "constexpr int seven() { return 7; }")
    write(Path("t/grader.cpp"), '#include "seven.h"\nvoid run();\nint main() { run(); }')
    write(Path("t/dreaming.yaml"), "grader: [grader.cpp, seven.h]")
    write_class({"ann.cpp": '#include "seven.h"\nvoid run() {}'})
    assert "seven.h" in refusal("grade", "t", "--class", "class", "--flags=-std=c++98")


@slow
def test_a_shared_library_is_found_when_the_program_runs():
    library = write(Path("lib/seven.c"), "int seven(void) { return 7; }")
    subprocess.run(["gcc", "-shared", "-fPIC", library, "-o", "lib/libseven.so"], check=True)
    write_class({"ann.c": "int seven(void);\n" + PRINT_SEVEN.replace("SEVEN", "seven()")})
    assert verdicts("--flags", "-L lib -lseven") == ["AC"]


@slow
def test_the_search_for_the_faulty_line_uses_the_flags():
    overflow = "int main(void) {\n  volatile int big = 2147483647;\n  big += SEVEN;\n}"
    write_class({"ann.c": overflow})
    grade_class("--flags", "-DSEVEN=7 -O2 -static", "--report", "pages")
    assert "2147483647 + 7" in Path("pages/students/ann.html").read_text()


@slow
@needs_libcxx
def test_our_own_stdcxx_header_works_in_cpp98(monkeypatch):
    monkeypatch.setenv("CXX", "clang++ -stdlib=libc++")
    source = PRINT_SEVEN.replace("stdio.h", "bits/stdc++.h").replace("SEVEN", "std::__lg(128)")
    write_class({"ann.cpp": source})
    assert verdicts("--flags", "-std=c++98") == ["AC"]
