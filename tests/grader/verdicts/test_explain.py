"""A failure's report gives what happened, the user's own file and line, and what to try."""

import csv
import io
import shlex
import string
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grader.languages import read_trace
from grader.languages.traces import StackFrame
from tests.library import judge, judge_each
from tests.packages import cases, make
from tests.support import c_program, dreaming, grade, matrix, needs, slow, write

JAVA_DIVE = """public class Main {
    static int dive(int n) {
        return n == 0 ? (new int[2])[5 + n] : dive(n - 1) + 1;
    }
    public static void main(String[] a) { %s }
}"""
PYTHON_THREAD = """import threading
def main():
    print([][3])
threading.Thread(target=main).start()"""
REOPEN = 'freopen("input.txt", "r", stdin); freopen("output.txt", "w", stdout)'

# The source, the verdict, the parts of the detail's first line, and a part of the advice.
FAILURES = {
    "deep one.java": (
        JAVA_DIVE % "dive(2000);",
        "RE",
        ["ArrayIndexOutOfBoundsException: Index 5", "at deep one.java:3"],
        "index",
    ),
    "thread.java": (
        JAVA_DIVE % "new Thread(() -> dive(60)).start();",
        "WA",
        ["got nothing", "ArrayIndexOutOfBoundsException", "in a thread at thread.java:3"],
        "index",
    ),
    "static.java": (
        'class A {\nstatic int n = Integer.parseInt("x"); public static void main(String[] a) {} }',
        "RE",
        ["NumberFormatException", "static.java:2"],
        "reads exactly",
    ),
    "library.py": (
        "import json\n\njson.loads('{')",
        "RE",
        ["exit code 1: json.decoder.JSONDecodeError", "at library.py:3"],
        "",
    ),
    "function.py": (
        "def travelTime(N, M, L, A, B, T):\n    return N // (L - 2)",
        "RE",
        ["ZeroDivisionError", "at function.py:2"],
        "zero divisor",
    ),
    "recursion.py": (
        "def f(): g()\ndef g(): f()\nf()",
        "RE",
        ["RecursionError", "at recursion.py:"],
        "setrecursionlimit",
    ),
    "thread.py": (PYTHON_THREAD, "WA", ["got nothing", "IndexError", "at thread.py:3"], "index"),
    "file.py": ("open('input.txt')", "RE", ["input.txt", "file.py:1"], "dreaming.in"),
    "package.py": ("import no_such_thing", "RE", ["ModuleNotFoundError"], "virtual environment"),
    "both.py": (
        "print('debug'); print(18, file=open('dreaming.out', 'w'))",
        "WA",
        ["it wrote dreaming.out and standard output", "got debug"],
        "standard error",
    ),
    "my unwrap.rs": (
        "fn main() {\nlet v: Vec<i32> = vec![]; v[std::env::args().count()]; }",
        "RE",
        ["panic: index out of bounds", "at my unwrap.rs:2"],
        "index",
    ),
    "range.pas": (
        "{$R+} var a: array[1..2] of longint; n: longint;\nbegin read(n);\na[n] := 1\nend.",
        "RE",
        ["runtime error 201, range check error", "at range.pas:3"],
        "index",
    ),
    "sysutils.pas": (
        "uses sysutils; var n: longint;\nbegin read(n);\nwriteln(1 div (n - 12))\nend.",
        "RE",
        ["Division by zero", "at sysutils.pas:3"],
        "zero divisor",
    ),
    "my assert.c": (
        "#include <assert.h>\nint main(int n, char **v) { assert(n == 2); }",
        "RE",
        ["SIGABRT: assertion failed: n == 2 at my assert.c:2"],
        "asserted",
    ),
    "throws.cpp": (
        "#include <array>\nint main(int n, char **) { return std::array<int, 1>().at(n); }",
        "RE",
        ["uncaught std::out_of_range: array::at"],
        "index",
    ),
    "streams.c": (
        c_program(REOPEN),
        "WA",
        ["it reads input.txt, but the input is on standard input or dreaming.in", "got nothing"],
        "dreaming.in",
    ),
}


@pytest.mark.parametrize(
    "name",
    matrix(FAILURES, quick=["function.py", "both.py", "range.pas", "streams.c"]),
)
def test_a_real_failure_gets_its_cause_and_advice(name, sample, tmp_path):
    source, verdict, parts, advice = FAILURES[name]
    [case] = judge(sample, write(tmp_path / name, source), time_limit=5)["cases"]
    cause = case["detail"].partition("\n")[0]
    assert case["verdict"] == verdict, case
    assert [part for part in parts if part not in cause] == [], cause
    assert advice in case["detail"].partition("\nTry: ")[2]
    assert "/builds/" not in case["detail"]


@slow
def test_one_cause_reaches_every_report(sample, tmp_path):
    source = write(tmp_path / "mine.py", PYTHON_THREAD)
    cause, quoted, advice = grade(sample, source)["cases"][0]["detail"].split("\n")
    assert quoted == "print([][3])"
    [row] = csv.DictReader(io.StringIO(dreaming("grade", sample, source, "--csv", "-").stdout))
    assert cause in row["detail"]
    for arguments in (
        ("grade", sample, source),
        ("grade", sample, source, "--cmd", "echo 18"),
        ("stress", source, "--from", sample / "sample.in", "--shrink-seconds", 1e-9),
    ):
        shown = " ".join(dreaming(*arguments).stdout.split())
        assert f"{cause} | {quoted} {advice}" in shown


@slow
def test_the_way_out_for_a_second_module_works(sample, tmp_path):
    write(tmp_path / "my code" / "helper.py", "ANSWER = 18")
    source = write(tmp_path / "my code" / "a.py", "import helper; print(helper.ANSWER)")
    detail = judge(sample, source)["cases"][0]["detail"]
    assert "paste helper.py" in detail
    assert grade(sample, *shlex.split(detail.partition(" or use ")[2]))["verdict"] == "AC"


@slow
@needs("gcc")
@pytest.mark.parametrize(
    ("sanitizer", "body", "cause"),
    [
        (
            "address",
            "a[n + 3] = 1",
            "SUMMARY: AddressSanitizer: heap-buffer-overflow a.c:2 in main",
        ),
        ("undefined", "*a = 2147483647 + n", "signed integer overflow: "),
    ],
)
def test_a_sanitizers_summary_is_the_cause(sanitizer, body, cause, sample, tmp_path):
    source = f"#include <stdlib.h>\nint main(int n, char **v) {{ int *a = malloc(16); {body}; }}"
    flags = ["-g", f"-fsanitize={sanitizer}", "-fno-sanitize-recover=all"]
    subprocess.run(
        ["gcc", *flags, "-o", tmp_path / "a", write(tmp_path / "a.c", source)], check=True
    )
    first_line = judge(sample, tmp_path / "a")["cases"][0]["detail"].partition("\n")[0]
    assert cause in first_line
    assert "a.c:2" in first_line


@slow
@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("sh -c 'kill -SEGV $$'; exit $?", "139, which means SIGSEGV: invalid"),
        ("nothing", "was not found"),
    ],
)
def test_a_shells_exit_code_is_put_into_words(script, words, sample):
    assert words in grade(sample, "--cmd", shlex.join(["sh", "-c", script]))["cases"][0]["detail"]


@pytest.mark.parametrize(
    ("stderr", "description"),
    [
        ("thread 'main' panicked at 'no way', a.rs:7:5\nnote: run with", "panic: no way"),
        ("Assertion failed: (n > 0), function main, file a.rs, line 7.", "assertion failed: n > 0"),
    ],
)
def test_the_reports_of_runtimes_that_are_not_installed_are_parsed(stderr, description):
    trace = read_trace(stderr)
    assert (trace.description, trace.frames) == (description, (StackFrame("a.rs", 7),))


DEBUG_LINES = st.tuples(
    st.text(string.ascii_lowercase, min_size=1, max_size=5),
    st.sampled_from(["=", " =", "= ", " = ", ":", " :", ": ", " : "]),
    st.text(string.digits + " ", max_size=9),
).map("".join)


@settings(max_examples=30)
@given(st.lists(DEBUG_LINES))
def test_debug_output_is_no_trace(lines):
    assert read_trace("\n".join(lines)) is None


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("open('echo.out', 'w')", "it left echo.out empty"),
        ("open('echo.out', 'w'); open('debug.log', 'w'); print(0)", "got 0"),
        ("open('debug.log', 'w')", "got nothing"),
    ],
)
def test_an_empty_file_is_not_said_to_be_written(source, words, tmp_path):
    tests = make(tmp_path / "echo", cases("echo{}.in", "echo{}.ans"))
    detail = judge_each(tests, {"a.py": source})["a.py"]["cases"][0]["detail"]
    assert detail.partition("\n")[0].endswith(words)


@slow
@needs("g++")
def test_a_main_with_no_type_is_not_blamed(sample):
    solution = judge_each(sample, {"a.cpp": '#include <cstdio>\nmain() { puts("4"); }'})["a.cpp"]
    assert (solution["warnings"], solution["cases"][0]["detail"]) == ([], "expected 18, got 4")
