"""Library Checker's tasks."""

import hashlib

import pytest

from grader.common.errors import GraderError
from tests.grader.formats.loaded_tasks import expected_verdicts, recipe_parts, score_with
from tests.library import judging_error, load_files, load_package, verification_of
from tests.packages import (
    library_checker,
    make,
)
from tests.support import needs, slow, write


@slow
@needs("g++")
def test_library_checker_is_generated_and_checked_by_its_digests(tmp_path):
    info = """timelimit = 2.0
tests = [{name = "example.in", number = 1}, {name = "big.cpp", number = 2}]
solutions = [{name = "wa.cpp", expect = "WA"}]
params = {MOST = 1_000}"""
    add = """#include <cstdio>
int main() { int a, b; scanf("%d%d", &a, &b); printf("%d\\n", a + b); }"""
    generator = """#include "random.h"
#include "../params.h"
int main(int, char** v) { printf("%lld %s", MOST, v[1]); }"""
    checker = """#include "testlib.h"
int main(int, char** v) { return first(v[2]) != first(v[3]); }"""
    testlib = """#include <fstream>
int first(char* p) { int n = 0; std::ifstream(p) >> n; return n; }"""
    files = {
        "info.toml": info,
        "hash.json": {"big_01.out": hashlib.sha256(b"1001\n").hexdigest()},
        "gen/example_00.in": "1 2\n",
        "gen/big.cpp": generator,
        "sol/correct.cpp": add,
        "sol/wa.cpp": add.replace("a + b", "a"),
        "checker.cpp": checker,
        "../../common/random.h": "#include <cstdio>",
        "../../common/testlib.h": testlib,
    }
    (tmp_path / "math/add").mkdir(parents=True)
    folder = make(tmp_path / "math/add", files)
    assert [each["agreement"] for each in verification_of(folder)["solutions"]] == ["agrees"] * 2
    write(folder / "info.toml", info.replace("1_000", "999"))
    assert "does not match the checksum" in judging_error(folder)


def test_the_shared_headers_are_asked_for(tmp_path):
    files = {"info.toml": "timelimit = 1", "gen/a.in": ""}
    with pytest.raises(GraderError, match="common/ of the Library Checker repository"):
        load_package(make(tmp_path / "a/b/c/add", files), tmp_path)


def test_info_toml_gives_the_recipes_the_parameters_and_the_solutions(tmp_path):
    info = """timelimit = 2.0
tests = [{name = "example.in", number = 1}, {name = "big.cpp", number = 2}]
solutions = [{name = "wa.cpp", expect = "WA", allow_tle = true}, {name = "missing.cpp"}]
params = {MOST = 1_000, EPS = 0.5, WORD = "a"}"""
    files = {"info.toml": info, "hash.json": {"big_01.out": "abc"}, "sol/wa.cpp": ""}
    files["gen/big.cpp"] = '#include "random.h"\n#include "../params.h"'
    task = load_files(tmp_path, library_checker() | files)
    assert {case.name: recipe_parts(case) for case in task.cases} == {
        "example_00": ["example_00.in"],
        "big_00": ["big.cpp 0"],
        "big_01": ["big.cpp 1"],
    }
    assert (task.cases[2].digests, task.limits.cpu_seconds) == (("", "abc"), 2)
    assert (task.limits.memory_bytes, score_with(task, [1, 1, 0])) == (1024 << 20, 0)
    companions = task.cases[1].recipe.parts[0].code.companions
    assert companions.keys() == {"../common/random.h", "../params.h"}
    assert companions["../params.h"].read_text().splitlines() == [
        "#define MOST (long long)1000",
        "#define EPS 0.5",
        '#define WORD "a"',
    ]
    assert [(author.is_model, *expected_verdicts(author)) for author in task.authors] == [
        (True, ((), "AC", "any")),
        (False, ((0, 1, 2), "AC OLE TLE WA", "OLE WA")),
    ]
