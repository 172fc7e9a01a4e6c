"""A user's own program builds as it does with the compiler alone, and is never stale."""

import subprocess

import pytest

from grader.languages.c.dependencies import parse_linker_trace, parse_make_rule
from grader.languages.c.headers import includes_only_standard_headers
from grader.languages.dependency_stamps import read_file_stamps, stamp_files_read_by_build
from tests.library import judge, judge_all
from tests.packages import make
from tests.support import grade, matrix, needs, slow, write, write_script

TESTS = {"t/1.in": "7\n", "t/1.out": "7\n"}
MAIN = '\n#include <stdio.h>\nint main(void) { printf("%d", V); }'
BY_MACRO = "#define H {}\n#include H"


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def verdict(folder, flags=""):
    return judge(folder / "t", folder / "me/s.c", flags=flags)["verdict"]


def test_a_make_rule_is_read_with_its_escapes():
    rule = "s.o: s.c /my\\ lib/a\\#$$.h \\\r\n C:\\lib\\b.h\nother: c.h\n"
    assert parse_make_rule(rule) == ["s.c", "/my lib/a#$.h", "C:\\lib\\b.h"]


def test_each_linkers_trace_is_read():
    trace = "/a (1)/libv.a\n-lm (/lib/libm.so)\n(/b/libw.a)w.o\n/c/libx.a(x.o)\n"
    assert parse_linker_trace(trace) == ["/a (1)/libv.a", "/lib/libm.so", "/b/libw.a", "/c/libx.a"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('#include <bits/stdc++.h>\n#include <stdio.h>\n#include "task.h"', True),
        ("#include <atcoder/dsu>", False),
        ("#include HEADER", False),
        ('#/**/include "a.h"', False),
    ],
)
def test_only_a_plain_source_is_built_without_asking(text, expected):
    assert includes_only_standard_headers([text.encode()], ["task.h"]) is expected


def test_a_file_that_changed_during_the_build_makes_it_stale(tmp_path):
    paths = [str(write(tmp_path / "a.h", ""))]
    changed = (tmp_path / "a.h").stat().st_ctime_ns
    assert stamp_files_read_by_build(paths, changed) == read_file_stamps(paths)
    assert stamp_files_read_by_build(paths, changed - 1) != read_file_stamps(paths)


@needs("gcc")
@pytest.mark.parametrize(
    ("top", "header", "files", "flags"),
    [
        pytest.param(BY_MACRO.format("<v.h>"), "lib/v.h", {}, "-I lib", marks=slow),
        ("#include <v.h>", "util/w.h", {"lib/v.h": '#include "../util/w.h"'}, "-isystem lib"),
        pytest.param(BY_MACRO.format('"../my lib/v.h"'), "my lib/v.h", {}, "", marks=slow),
        pytest.param('#include "TOP/far/v.h"', "far/v.h", {}, "", marks=slow),
        pytest.param("", "w.h", {"lib/v.h": '#include "../w.h"'}, "-include lib/v.h", marks=slow),
        pytest.param(
            '#include "../lib/once.h"\n#include <v.h>',
            "lib/w.h",
            {
                "lib/once.h": '#pragma once\n#include "w.h"\nint defined_once = 1;',
                "lib/v.h": '#include "once.h"',
            },
            "-I lib",
            marks=slow,
        ),
    ],
)
def test_a_header_is_found_and_followed(top, header, files, flags, tmp_path):
    make(tmp_path, TESTS | files | {"me/s.c": top.replace("TOP", str(tmp_path)) + MAIN})
    for value, expected in ((7, "AC"), (8, "WA")):
        write(tmp_path / header, f"#define V {value}\n")
        assert verdict(tmp_path, flags) == expected


@slow
@needs("gcc")
def test_a_link_in_the_library_is_followed(tmp_path):
    make(tmp_path, TESTS | {"me/s.c": "#include <kit/v.h>" + MAIN, "far/v.h": "#define V 7"})
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/kit").symlink_to(tmp_path / "far")
    assert verdict(tmp_path, "-I lib") == "AC"


@slow
@needs("gcc")
def test_a_new_header_that_shadows_the_old_one_is_noticed(tmp_path):
    files = {"me/s.c": "#include <kit/v.h>" + MAIN, "a/kit/x.h": "", "b/kit/v.h": "#define V 7"}
    make(tmp_path, TESTS | files)
    assert verdict(tmp_path, "-I a -I b") == "AC"
    write(tmp_path / "a/kit/v.h", "#define V 8")
    assert verdict(tmp_path, "-I a -I b") == "WA"


@slow
@needs("gcc")
def test_equal_sources_in_two_folders_each_get_their_own_header(tmp_path):
    source = BY_MACRO.format('"v.h"') + MAIN
    files = {"a/s.c": source, "a/v.h": "#define V 7", "b/s.c": source, "b/v.h": "#define V 8"}
    make(tmp_path, TESTS | files)
    solutions = judge_all(tmp_path / "t", tmp_path / "a/s.c", tmp_path / "b/s.c")
    assert [solution["verdict"] for solution in solutions] == ["AC", "WA"]


@needs("gcc", "ar")
@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("ar rc lib/libv.a v.o", "-L lib -l v"),
        pytest.param("ar rc lib/libv.a v.o", "lib/libv.a", marks=slow),
        pytest.param("gcc -shared v.o -o lib/libv.so", "-Llib -lv", marks=slow),
    ],
)
def test_a_linked_library_is_found_and_followed(command, flags, tmp_path):
    make(tmp_path, TESTS | {"me/s.c": "int v(void);\n#define V v()" + MAIN, "lib/README": ""})
    for value, expected in ((7, "AC"), (8, "WA")):
        write(tmp_path / "v.c", f"int v(void) {{ return {value}; }}")
        subprocess.run(["gcc", "-fPIC", "-c", "v.c"], check=True)
        subprocess.run(command.split(), check=True)
        assert verdict(tmp_path, flags) == expected


@slow
@needs("gcc")
def test_an_unchanged_build_runs_no_compiler(tmp_path):
    make(tmp_path, TESTS | {"me/s.c": "#include <v.h>" + MAIN, "lib/v.h": "#define V 7"})
    log = write(tmp_path / "log", "")
    script = f'#!/bin/sh\ncase "$*" in *s.c*) echo >> {log};; esac\nexec gcc "$@"\n'
    env = {"CC": write_script(tmp_path / "bin/cc", script)}
    sizes = []
    for _ in range(2):
        assert grade("t", "me/s.c", "--flags=-Ilib", "--sandbox=off", env=env)["verdict"] == "AC"
        sizes.append(log.stat().st_size)
    assert sizes == [2, 2]


@needs("gcc")
@pytest.mark.parametrize("mode", matrix(["on", "off"], quick=["on"]))
def test_a_macro_reaches_neither_the_tests_nor_another_solution(mode, tmp_path):
    sources = {
        "me/s.c": "int value =\n" + BY_MACRO.format('"../t/1.out"') + "\n;\n#define V value" + MAIN,
        "ann/s.c": BY_MACRO.format('"../bo/v.h"') + MAIN,
        "bo/s.c": '#include "v.h"' + MAIN,
    }
    make(tmp_path, TESTS | sources | {"bo/v.h": "#define V 7"})
    assert judge(tmp_path / "t", tmp_path / "me/s.c", sandbox=mode)["verdict"] == "CE"
    paths = (tmp_path / "ann/s.c", tmp_path / "bo/s.c")
    solutions = judge_all(tmp_path / "t", *paths, solutions=paths, sandbox=mode)
    assert [solution["verdict"] for solution in solutions] == ["CE", "AC"]
