"""Solutions in every language and form, unmodified. Each is right only if it reads the input."""

import os
import platform
import re
import shutil
import subprocess
import sys

import pytest

from tests.library import judge, judging_error
from tests.support import (
    dreaming,
    end_to_end,
    grade,
    matrix,
    needs,
    refusal,
    slow,
    write,
    write_script,
)

SIGNATURE = "int travelTime(int N, int M, int L, int A[], int B[], int T[])"
FUNCTION = SIGNATURE + " { return N + M - L + A[1] - B[0] + T[7] - 3; }\n"
STDIO = "#include <stdio.h>\n"
READ = 'int n, m, l; scanf("%d %d %d", &n, &m, &l); printf("%d\\n", n + m - l);'
MAIN = f"int main() {{ {READ} }}\n"
DEMO = 'int main() { puts("42"); }\n'
PASCAL = "var n, m, l: longint; begin read(n, m, l); writeln(n + m - l) end.\n"
PASCAL_WIDE = "var x: Integer; begin x := 30000; x := x + x + x; writeln(x div 5000) end."
PASCAL_HEAD = "function travelTime(N, M, L : LongInt; var A, B, T : array of LongInt) : LongInt;"
PASCAL_UNIT = f"""{{ program }} UNIT dreaming; interface {PASCAL_HEAD} implementation {PASCAL_HEAD}
begin travelTime := N + M - L + A[1] - B[0] end; end."""
PYTHON = "n, m, l = map(int, input().split()); print(n + m - l)\n"
PYTHON_FUNCTION = "def travelTime(N, M, L, A, B, T):\n    return N + M - L + A[1] - B[0]\n"
PYTHON_DIVE = "def dive(n): return n and dive(n - 1) + 1\n"
JAVA_READ = """java.util.Scanner in = new java.util.Scanner(System.in);
System.out.println(in.nextInt() + in.nextInt() - in.nextInt());"""
JAVA_DIVE = "static int dive(int n) { return n == 0 ? 0 : dive(n - 1) + 1; }"
RUST = """fn main() { let mut s = String::new(); std::io::stdin().read_line(&mut s).unwrap();
let v: Vec<i32> = s.split_whitespace().map(|x| x.parse().unwrap()).collect();
println!("{}", v[0] + v[1] - v[2]); }"""
LEGACY = "\u0440\u0435\u0448\u0435\u043d\u0438\u0435".encode("cp1251")


def java(head="public class Main", body="", members=""):
    return f"{head} {{ {members} public static void main(String[] a) {{ {body} {JAVA_READ} }} }}"


FORMS = {
    "whole.c": STDIO + MAIN,
    "function.c": '#include "dreaming.h"\n' + FUNCTION,
    "own-helper.c": STDIO + "int travelTime(int n) { return 0; }\n" + MAIN,
    "long-result.c": FUNCTION.replace("int travelTime", "long travelTime"),
    "ONLY_C.C": STDIO + "int new, class;\n" + MAIN,
    "angle-header.cpp": "#include <dreaming.h>\n" + FUNCTION,
    "grader-header.cpp": '#include "grader.h"\n' + FUNCTION,
    "no-header.cpp": "#include <vector>\nstd::vector<int> needs_libstdcxx(9);\n" + FUNCTION,
    "function-and-demo.cpp": STDIO + FUNCTION + DEMO,
    "main-in-comment.cpp": f"{FUNCTION}/* {DEMO} */",
    "function-in-comment.cpp": f"{STDIO}/* {FUNCTION} */{MAIN}",
    "long-long.cpp": f"{STDIO}#define int long long\n{SIGNATURE} {{ return 0; }}\n"
    f"signed main() {{ {READ.replace('%d', '%lld')} }}",
    "name-reused.cpp": f"{STDIO}long travelTime[9];\n{MAIN}",
    "judge-macros.cpp": f"{STDIO}#if defined LOCAL || !defined ONLINE_JUDGE || !defined EVAL\n"
    f"{DEMO}#else\n{MAIN}#endif",
    "ranges.cpp": "#include <algorithm>\nint x = std::ranges::max(1, 2);\n" + FUNCTION,
    "files.cpp": STDIO + 'int main() { freopen("dreaming.in", "r", stdin); '
    f'freopen("dreaming.out", "w", stdout); {READ} }}',
    "inp.cpp": STDIO + f'int main() {{ freopen("dreaming.inp", "r", stdin); {READ} }}',
    '-it\'s a "name" $(x).CPP': STDIO + MAIN,
    "legacy.cpp": b"// " + LEGACY + b"\n" + FUNCTION.encode(),
    "utf16.cpp": FUNCTION.encode("utf-16"),
    "whole.pas": PASCAL,
    "math.PAS": b"{ " + LEGACY + b" } uses math; " + PASCAL.encode(),
    "my unit.pas": PASCAL_UNIT,
    "delphi.dpr": "program P; {$APPTYPE CONSOLE} {$R *.res} uses System.SysUtils;" + PASCAL_WIDE,
    "lazarus.lpr": PASCAL_WIDE,
    "nested-comment.dpr": "{ { } only Free Pascal nests these }" + PASCAL,
    "whole.py": PYTHON,
    "legacy.PY": b"# " + LEGACY + b"\n" + PYTHON.encode(),
    "function.py": "import sys\ninput = sys.stdin.readline\n" + PYTHON_FUNCTION,
    "grader.py": PYTHON_FUNCTION + "if __name__ == '__main__':\n    input(); print(42)",
    "unguarded-demo.py": PYTHON_FUNCTION + "print(42)",
    "function-and-reader.py": f"{PYTHON_FUNCTION}def main():\n    {PYTHON}main()",
    "other-signature.py": f"def travelTime(graph): pass\nif __name__ == '__main__':\n    {PYTHON}",
    "deep.py": f"import sys; sys.setrecursionlimit(10**6)\n{PYTHON_DIVE}dive(10**5)\n{PYTHON}",
    "deep-thread.py": f"import sys, threading\n{PYTHON_DIVE}def main(): dive(50000); {PYTHON}"
    "sys.setrecursionlimit(10**6); threading.stack_size(1 << 28)\n"
    "threading.Thread(target=main).start()",
    "package.java": java("package a.b; /* public class No */ public final class Other"),
    "script.java": java("public class \u0420\u0435\u0448\u0435\u043d\u0438\u0435"),
    "helper-first.JAVA": b"\xef\xbb\xbf// "
    + LEGACY
    + b"\nclass A { public class Inner {} }"
    + java("class Z").encode(),
    "deep.java": java(body="dive(100000);", members=JAVA_DIVE),
    "full-heap.java": java(members="static byte[] big = new byte[56 << 20];"),
    "my.solution.RS": b"// " + LEGACY + b"\n" + RUST.encode(),
    "edition2015.rs": "fn async() {}\n" + RUST,
}


BARE_FUNCTIONS = {
    *("function.c", "long-result.c", "angle-header.cpp", "grader-header.cpp", "no-header.cpp"),
    *("function-and-demo.cpp", "main-in-comment.cpp", "ranges.cpp", "legacy.cpp", "utf16.cpp"),
    *("my unit.pas", "function.py", "grader.py", "unguarded-demo.py"),
}


@pytest.mark.parametrize(
    "name",
    matrix(
        FORMS,
        quick=[
            "function.c",
            "no-header.cpp",
            "my unit.pas",
            "function.py",
            "package.java",
            "my.solution.RS",
        ],
    ),
)
def test_a_program_or_a_function_is_accepted_in_each_language(name, sample, tmp_path):
    solution = judge(sample, write(tmp_path / "a folder" / name, FORMS[name]))
    assert solution["verdict"] == "AC", solution
    assert solution["form"] == ("function" if name in BARE_FUNCTIONS else "program")
    assert re.match(r"\S+ \d+(\.\d+)*( \(/.*\))?$", solution["toolchain"])


@slow
def test_verbose_or_a_compile_error_says_what_was_judged_and_by_which_python(sample, tmp_path):
    whole, bare = write(tmp_path / "a.py", PYTHON), write(tmp_path / "b.py", PYTHON_FUNCTION)

    def shown(*arguments):
        return " ".join(dreaming(*arguments, "--verbose", env={"PATH": "/nowhere"}).stdout.split())

    python = f"with Python {platform.python_version()}"
    assert f"Judged as a whole program, {python}" in shown("grade", sample, whole)
    assert f"b.py: Judged by its function travelTime, {python}" in shown(
        "grade", sample, whole, bare
    )
    assert "Judged by its function" in shown("stress", bare, "--from", sample / "sample.in")
    assert python in shown("grade", sample, write(tmp_path / "c.py", "def ("))


@slow
def test_a_python_version_file_that_we_do_not_follow_is_named(sample, tmp_path):
    source, env = write(tmp_path / "src" / "a.py", PYTHON), {"PATH": "/nowhere"}
    write(tmp_path / ".python-version", "{}.{}\n".format(*sys.version_info))
    assert grade(sample, source, env=env)["notes"] == []
    write(tmp_path / ".python-version", "3.1\n")
    [note] = grade(sample, source, env=env)["notes"]
    assert ".python-version asks for 3.1" in note
    assert grade(sample, "--cmd", "python3 src/a.py", cwd=tmp_path)["notes"] == [note]
    assert note in grade(sample, write(source, "def ("), env=env)["compile_error"]


@slow
@needs("g++")
def test_a_fallback_standard_is_named(sample, tmp_path):
    source = "#include <iterator>\nusing namespace std;\nint data; int f() { return data; }\n"
    solution = judge(sample, write(tmp_path / "a.cpp", source + FUNCTION))
    assert (solution["verdict"], solution["language"]) == ("AC", "C++ (gnu++14)")


@slow
@needs("javac")
@pytest.mark.parametrize(
    ("body", "verdict"),
    [
        ("byte[] big = new byte[70 << 20];", "MLE"),
        ("dive(-1);", "MLE"),
        ('System.err.println("java.lang.OutOfMemoryError"); System.exit(3);', "RE"),
    ],
)
def test_only_a_full_heap_or_stack_is_mle_in_java(body, verdict, sample, tmp_path):
    source = write(tmp_path / "Main.java", java(body=body, members=JAVA_DIVE))
    solution = judge(sample, source, time_limit=10)
    assert solution["verdict"] == verdict
    assert "heap" in solution["notes"][0]


@slow
@needs("javac")
def test_only_a_long_time_limit_gets_the_optimising_jit(sample, tmp_path):
    body = """System.out.print(java.lang.management.ManagementFactory.getRuntimeMXBean()
        .getInputArguments().contains("-XX:TieredStopAtLevel=1") ? "" : "optimising ");"""
    source = write(tmp_path / "Main.java", java(body=body))
    assert judge(sample, source, time_limit=1.5)["verdict"] == "AC"
    assert "got optimising" in judge(sample, source, time_limit=2)["cases"][0]["detail"]


BROKEN = {
    "a.c": ("int main() { oops; }", "undeclared"),
    "a.cpp": ("int main() { oops; }", "a.cpp:1:14: error"),
    "neither.cpp": ("int travelTime(long) { return 0; }", "parameter types differ"),
    "a.pas": ("begin oops end.", "Identifier not found"),
    "a.py": ("def (", "SyntaxError"),
    "a.java": ("class A { oops }", "<identifier> expected"),
    "no-main.java": ("class A {}", "Found no class"),
    "a.rs": ("fn main() { oops }", "cannot find value"),
}


@pytest.mark.parametrize("name", matrix(BROKEN, quick=["a.c", "a.py"]))
def test_a_compile_error_shows_the_compilers_words(name, sample, tmp_path):
    source, words = BROKEN[name]
    done = dreaming("grade", sample, write(tmp_path / name, source))
    assert done.returncode == 1
    assert words in done.stdout
    assert "Score: 0/100  CE" in done.stdout


@pytest.mark.parametrize(
    ("suffix", "package"),
    [(".cpp", "g++"), (".pas", "fp-compiler"), (".java", "default-jdk-headless"), (".rs", "rustc")],
)
def test_a_missing_toolchain_says_what_to_install(suffix, package, sample, tmp_path, monkeypatch):
    source = write(tmp_path / f"a{suffix}", "")
    monkeypatch.setenv("PATH", str(tmp_path))
    assert f"apt install {package}" in refusal("grade", sample, source)


def with_fake_gcc(tmp_path, on_compile):
    script = f'#!/bin/sh\ncase " $* " in *" -c "*) {on_compile};; esac\n'
    write_script(tmp_path / "bin" / "gcc", f'{script}exec {shutil.which("gcc")} "$@"\n')
    return {"PATH": f"{tmp_path}/bin:{os.environ['PATH']}"}


@end_to_end
@needs("gcc")
def test_a_broken_toolchain_is_not_the_solutions_fault(sample, tmp_path):
    env = with_fake_gcc(tmp_path, "echo cc1 is missing; exit 1")
    message = refusal("grade", sample, write(tmp_path / "a.c", FUNCTION), env=env)
    assert "cannot build even an empty program: cc1 is missing" in message


@needs("gcc")
def test_builds_have_a_time_limit(sample, tmp_path):
    env = with_fake_gcc(tmp_path, "while :; do :; done")
    solution = grade(
        sample, write(tmp_path / "a.c", FUNCTION), "--compile-time-limit", 0.2, env=env
    )
    assert "time limit of 0.2 s" in solution["compile_error"]


@needs("gcc")
@slow
def test_builds_are_cached_by_source_headers_and_compiler(sample, tmp_path):
    log, cache = tmp_path / "log", tmp_path / "cache"
    env = with_fake_gcc(tmp_path, f"echo >> {log}") | {"XDG_CACHE_HOME": cache}
    source = write(tmp_path / "src/a.c", f'#include "../lib/a.h"\n{SIGNATURE} {{ return ANSWER; }}')
    write(tmp_path / "lib/a.h", '#include "b.h"')

    def verdict_and_builds():
        return grade(sample, source, "--sandbox", "off", env=env)["verdict"], len(log.read_text())

    write(tmp_path / "lib/b.h", "#define ANSWER 18")
    assert verdict_and_builds() == ("AC", 1)
    assert verdict_and_builds() == ("AC", 1)
    write(tmp_path / "lib/b.h", "#define ANSWER 17")
    assert verdict_and_builds() == ("WA", 2)
    with_fake_gcc(tmp_path, f"echo  >> {log}")
    assert verdict_and_builds() == ("WA", 3)
    for binary in cache.rglob("solution"):
        binary.write_bytes(b"damaged")
    assert verdict_and_builds() == ("WA", 4)


@end_to_end
def test_an_unusable_cache_folder_costs_only_time(sample, tmp_path):
    env = {"XDG_CACHE_HOME": write(tmp_path / "a file", "")}
    assert grade(sample, write(tmp_path / "a.py", PYTHON), env=env)["verdict"] == "AC"


@end_to_end
@needs("gcc")
def test_an_executable_is_graded(sample, tmp_path):
    subprocess.run(["gcc", "-o", tmp_path / "a", write(tmp_path / "a.c", STDIO + MAIN)], check=True)
    assert grade(sample, "a", cwd=tmp_path)["verdict"] == "AC"


@pytest.mark.parametrize(
    "command",
    [
        "python3 'my solution.py'",
        "./script",
        "sh -c 'read n m l; echo $((n + m - l))'",
        f"'{sys.executable}' -m dreaming_cli solve dreaming.in",
        pytest.param("pypy3 'my solution.py'", marks=[needs("pypy3"), slow]),
    ],
)
def test_a_command_line_is_graded(command, sample, tmp_path):
    write(tmp_path / "my solution.py", PYTHON)
    write_script(tmp_path / "script", "#!/usr/bin/env python3\n" + PYTHON)
    write(tmp_path / "dreaming.in", "2 0 1")
    solution = grade(sample, "--cmd", command, "--memory-limit", 256, cwd=tmp_path)
    assert solution["verdict"] == "AC", solution


def test_what_cannot_be_run_is_an_error_not_a_verdict(sample, tmp_path):
    assert "command not found" in refusal("grade", sample, "--cmd", "no-such-program")
    assert "no shell" in refusal("grade", sample, "--cmd", "cat < x")
    assert "cannot split" in refusal("grade", sample, "--cmd", "echo 'x")
    assert "absent.cpp: No such file" in judging_error(sample, tmp_path / "absent.cpp")
    assert "chmod +x" in judging_error(sample, write(tmp_path / "notes.txt", "x"))
    assert "Exec format error" in judging_error(sample, write_script(tmp_path / "junk", "x"))
