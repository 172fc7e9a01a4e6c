"""The user's flags and libraries reach their own programs, and nobody else's."""

import json

import pytest

from tests.packages import make
from tests.support import dreaming, grade, needs, refusal, slow, write

pytestmark = needs("g++")
TESTS = {"t/1.in": "7\n", "t/1.out": "7\n"}
SEVEN = "inline int seven() { return 7; }"


def using(name):
    return f'#include <cstdio>\n#include {name}\nint main() {{ printf("%d", seven()); }}'


@pytest.mark.parametrize(
    ("files", "name", "flags", "env"),
    [
        ({"lib/kit/a.hpp": SEVEN}, "<kit/a.hpp>", "-I lib", {}),
        pytest.param(
            {"me/kit/a": "#include <kit/a.hpp>", "me/kit/a.hpp": SEVEN},
            '"kit/a"',
            "",
            {},
            marks=slow,
        ),
        pytest.param({"lib/a.cpp": SEVEN}, '"../lib/a.cpp"', "", {}, marks=slow),
        pytest.param({"lib/a": SEVEN}, "<a>", "", {"CPLUS_INCLUDE_PATH": "lib"}, marks=slow),
        pytest.param({}, "<cstdio>", "", {"DREAMING_FLAGS": "'-Dseven()=7'"}, marks=slow),
        pytest.param({"a.h": SEVEN}, "<cstdio>", "-std=c++11 -include a.h", {}, marks=slow),
    ],
)
def test_a_library_is_found_unless_strict(files, name, flags, env, tmp_path):
    make(tmp_path, TESTS | files | {"me/s.cpp": using(name)})
    words = ["t", "me/s.cpp", *([f"--flags={flags}"] if flags else [])]
    solution = grade(*words, cwd=tmp_path, env=env)
    assert solution["verdict"] == "AC", solution["compile_error"]
    assert flags in " ".join(solution["notes"])
    assert grade(*words, "--strict", cwd=tmp_path, env=env)["verdict"] == "CE"


@slow
def test_the_cache_follows_the_library(tmp_path):
    make(tmp_path, TESTS | {"lib/a.h": '#include "b.h"', "s.cpp": using("<a.h>")})
    for text, verdict in ((SEVEN, "AC"), (SEVEN.replace("7", "8"), "WA")):
        write(tmp_path / "lib/b.h", text)
        assert grade("t", "s.cpp", "--flags=-Ilib", cwd=tmp_path)["verdict"] == verdict


@slow
@pytest.mark.parametrize("name", ['"t/1.out"', "<t/1.out>"])
def test_the_tests_stay_hidden(name, tmp_path):
    source = f'#include <cstdio>\nint main() {{ printf("%d",\n#include {name}\n); }}'
    make(tmp_path, TESTS | {"s.cpp": source})
    assert grade("t", "s.cpp", "--flags=-I.", "--sandbox=on", cwd=tmp_path)["verdict"] == "CE"


@slow
@pytest.mark.parametrize("name", ['"../bo/s.cpp"', '"../bo/a.h"', "<bo/s.cpp>"])
def test_no_solution_can_include_the_files_of_another(name, tmp_path):
    bo_files = {"bo/s.cpp": using('"a.h"'), "bo/a.h": SEVEN}
    ann_source = f"#include {name}" if "s.cpp" in name else using(name)
    make(tmp_path, TESTS | bo_files | {"ann/s.cpp": ann_source})
    done = dreaming("grade", "t", "ann/s.cpp", "bo/s.cpp", "--flags=-I.", "--json", cwd=tmp_path)
    assert [solution["verdict"] for solution in json.loads(done.stdout)["solutions"]] == [
        "CE",
        "AC",
    ]


@slow
def test_neither_a_student_nor_a_packages_program_gets_the_library(tmp_path):
    env = {"DREAMING_FLAGS": "-I lib", "PYTHONPATH": "lib"}
    files = {"lib/a.h": SEVEN, "lib/kit.py": "print(7)", "class/ann.cpp": using("<a.h>")}
    make(tmp_path, TESTS | files | {"class/bo.py": "import kit"})
    assert grade("t", "class/bo.py", cwd=tmp_path, env=env)["verdict"] == "AC"
    done = dreaming("grade", "t", "--class", "class", "--json", cwd=tmp_path, env=env)
    assert [student["score"] for student in json.loads(done.stdout)["students"]] == [0, 0]
    make(tmp_path / "t", {"m.cpp": using("<a.h>"), "dreaming.yaml": "model: m.cpp"})
    assert grade("t", cwd=tmp_path, env=env)["verdict"] == "CE"


@pytest.mark.parametrize(("flags", "words"), [("-I absent", "no such folder"), ("-o a", "has -o")])
def test_a_flag_that_cannot_work_is_named(flags, words, sample):
    assert words in refusal("grade", sample, f"--flags={flags}")


@needs("pypy3")
def test_a_first_line_may_ask_for_pypy(sample, tmp_path):
    source = write(tmp_path / "a.py", "#!/usr/bin/env pypy3\nimport __pypy__\nprint(18)")
    assert grade(sample, source, "--memory-limit", 512)["verdict"] == "AC"


def test_an_unsupported_language_gets_advice_to_use_cmd(sample, tmp_path):
    assert "--cmd" in refusal("grade", sample, write(tmp_path / "a.go", "package main"))
