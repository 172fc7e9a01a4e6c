"""Library Checker's tasks."""

import hashlib

import pytest

from grader.common.errors import GraderError
from tests.library import judging_error, load_package, verification_of
from tests.packages import (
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
    assert "does not match the package's digest" in judging_error(folder)


def test_the_shared_headers_are_asked_for(tmp_path):
    files = {"info.toml": "timelimit = 1", "gen/a.in": ""}
    with pytest.raises(GraderError, match="common/ of its repository"):
        load_package(make(tmp_path / "a/b/c/add", files), tmp_path)
