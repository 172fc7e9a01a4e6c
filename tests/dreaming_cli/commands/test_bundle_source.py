"""`bundle` with a C or C++ source."""

import shutil
import subprocess

import pytest

from tests.packages import make
from tests.support import REFERENCE, dreaming, end_to_end, grade, needs, refusal, slow, write

pytestmark = needs("gcc", "g++")
SEVEN = "#pragma once\nstatic int seven(void) { return 7; }\n"


def using(name, result="seven()"):
    return f"#include {name}\nint main(void) {{ return {result}; }}\n"


def bundle(folder, *arguments, **options):
    done = dreaming("bundle", *arguments, cwd=folder, **options)
    assert done.returncode == 0, done.stderr
    return done


def exit_code_on_judge(text, folder):
    source = write(folder / "judge" / "submit.cpp", text)
    subprocess.run(["g++", "-DONLINE_JUDGE", source.name], cwd=source.parent, check=True)
    return subprocess.run([source.with_name("a.out")]).returncode


@end_to_end
def test_a_bundle_needs_neither_the_library_nor_the_flags(tmp_path):
    source = '#ifdef LOCAL\n#include "debug.h"\n#endif\n#include <stddef.h>\n'
    source += '#include "../lib/seven.h"\n' + using("<kit/more>", "seven() + MORE")
    files = {"lib/seven.h": SEVEN, "lib/kit/more": '#include "../seven.h"\n#define MORE N'}
    make(tmp_path, files | {"p/a.c": source, "p/debug.h": "#error"})
    env = {"DREAMING_FLAGS": "-I lib -DLOCAL -DN=2 -fwrapv"}
    messages = bundle(tmp_path, "p/a.c", "-o", "submit.c", env=env).stderr
    for words in ("2 headers", "without -DLOCAL", "debug.h", "for -DN=2", "not have -fwrapv"):
        assert words in messages
    text = (tmp_path / "submit.c").read_text()
    assert "#include <stddef.h>" in text
    shutil.rmtree(tmp_path / "lib")
    assert exit_code_on_judge(text, tmp_path) == 9


@slow
@pytest.mark.parametrize(
    ("name", "flags", "env"),
    [
        ("<seven>", "", {"CPLUS_INCLUDE_PATH": "my lib:/usr/include"}),
        ("<seven>", "-isystem 'my lib'", {"DREAMING_RUNNER": "portable"}),
        ("<cassert>", "-include 'my lib/seven' -std=c++11", {}),
        pytest.param("<seven>", "'-Imy lib'", {"CXX": "clang++"}, marks=needs("clang++")),
    ],
)
def test_the_library_is_found_as_grade_finds_it(name, flags, env, tmp_path):
    source = "#include <cassert>\n" + using(name, "assert(*__TIME__), seven()")
    make(tmp_path, {"my lib/seven": SEVEN, "a b.cpp": source})
    done = bundle(tmp_path, "a b.cpp", f"--flags={flags}", env=env)
    assert "Inlined 1 header:" in done.stderr
    assert exit_code_on_judge(done.stdout, tmp_path) == 7


@slow
def test_the_tasks_header_stays_an_include(sample, tmp_path):
    source = '#include "dreaming.h"\n#include "solver.cpp"\n'
    make(tmp_path, {"a.cpp": source, "solver.cpp": REFERENCE.read_text(), "dreaming.h": "#error"})
    bundle(tmp_path, "a.cpp", "-o", "submit.cpp")
    assert '#include "dreaming.h"' in (tmp_path / "submit.cpp").read_text()
    assert grade(sample, "submit.cpp", "--strict", cwd=tmp_path)["verdict"] == "AC"


@slow
def test_a_function_of_an_unknown_task_is_only_compiled(tmp_path):
    make(tmp_path, {"f.h": "int ask(int);", "a.cpp": '#include "f.h"\nint f() { return ask(1); }'})
    done = bundle(tmp_path, "a.cpp")
    assert "int ask(int);" in done.stdout
    assert "compiled but not linked" in done.stderr


def test_a_source_that_does_not_compile_writes_nothing(tmp_path):
    make(tmp_path, {"a.c": using('"a.h"'), "a.h": "\nint seven = ;"})
    done = dreaming("bundle", "a.c", "-o", "submit.c", "--flags=-std=gnu11", cwd=tmp_path)
    assert (done.returncode, (tmp_path / "submit.c").exists()) == (1, False)
    assert "a.h:2" in done.stderr


@slow
@pytest.mark.parametrize(
    ("header", "flags", "code", "words"),
    [
        ("int seven() { return (char *)7; }", "-fpermissive", 1, "The bundle of a.cpp does not"),
        ("int seven() { return __INCLUDE_LEVEL__; }", "", 2, "not be the same program"),
        ("int seven();", "", 1, "undefined reference"),
        ("int seven() { return DEBUG_N; }", "-DDEBUG_N=7", 1, "without -DDEBUG_N=7"),
    ],
)
def test_a_bundle_that_would_be_wrong_is_not_written(header, flags, code, words, tmp_path):
    make(tmp_path, {"a.cpp": using('"a.h"'), "a.h": header})
    done = dreaming("bundle", "a.cpp", f"--flags={flags}", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (code, "")
    assert words in " ".join(done.stderr.split())
    assert "travelTime" not in done.stderr


def test_a_large_bundle_loses_comments_and_gets_a_warning(tmp_path):
    header = f'// gone\nconst char *text = "\xe9{"x" * 70_000}";'.encode("latin-1")
    make(tmp_path, {"a.c": '#include "a.h"', "a.h": header})
    write(tmp_path / "submit.c", "// Made by dreaming bundle from b.c\n")
    messages = bundle(tmp_path, "a.c", "-o", "submit.c").stderr
    assert "too large: Codeforces takes at most 64 KB" in messages
    assert "not in UTF-8" in messages
    text = (tmp_path / "submit.c").read_bytes()
    assert (b"gone" in text, header.splitlines()[1] in text) == (False, True)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("a.c -o a.c", "this command reads it"),
        ("a.c -o a.h", "not an earlier bundle"),
        ("a.c -o absent/b.c", "folder does not exist"),
        ("a.py", "only for C and C++"),
        ("a.h", "ends in .cpp or .c"),
        ("b.cpp", "no such file"),
        (".", "not a file"),
        ("empty.c", "is empty"),
        ("a.c --flags=-Iabsent", "no such folder"),
    ],
)
def test_bad_arguments_change_nothing(line, words, tmp_path):
    files = {"a.c": using('"a.h"'), "a.h": SEVEN, "a.py": "print(7)", "empty.c": ""}
    make(tmp_path, files)
    assert words in refusal("bundle", *line.split(), cwd=tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


def test_a_bundle_is_not_a_second_solution_in_a_problems_folder(tmp_path):
    files = {"1.in": "7\n", "1.out": "7\n", "main.py": "print(7)"}
    make(tmp_path / "A", files | {"submit.c": "// Made by dreaming bundle from old.c\n"})
    assert "main.py passed 1 of 1" in dreaming("grade", "A", cwd=tmp_path).stdout


def test_the_usual_flags_do_not_affect_the_solver(monkeypatch):
    monkeypatch.setenv("DREAMING_FLAGS", "-I absent")
    assert dreaming("bundle").stdout.startswith("#!/usr/bin/env python3")
