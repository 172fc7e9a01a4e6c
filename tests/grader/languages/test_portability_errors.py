"""The advice for code that compiles only on Windows or with an older compiler."""

import pytest

from grader.common.errors import CompileError
from grader.languages.c.portability_errors import adding_portability_advice
from tests.grader.languages.fake_builds import FakeBuild
from tests.library import judge
from tests.support import needs, slow, write


def advice_for(folder, error, text="", **build_options):
    build = FakeBuild(folder, "a.cpp", text, **build_options)
    with (
        pytest.raises(CompileError) as failure,
        adding_portability_advice(build, build.language._dialect),
    ):
        raise CompileError(f"a.cpp:1:2: {error}")
    return failure.value.advice


@pytest.mark.parametrize(
    ("header", "advice"),
    [
        ("Stdio.h", "write stdio.h: Windows ignores letter case in a file name"),
        ("Grader.H", "write grader.h: Windows ignores letter case in a file name"),
        ("bits\\stdc++.h", "write bits/stdc++.h: Windows accepts \\ in a path"),
        ("Mine.h", ""),
    ],
)
def test_a_header_that_only_windows_finds_is_spelt_out(header, advice, tmp_path):
    error = f"fatal error: {header}: No such file or directory"
    assert advice_for(tmp_path, error, kit={"grader.h": b""}).partition(",")[0] == advice


@pytest.mark.parametrize(
    ("error", "text", "is_named"),
    [
        ("'__int64' does not name a type; did you mean '__int64_t'?", "", True),
        ("expected initializer before 'x'", "unsigned __int64 x;", True),
        ("expected ';' before 'x'", "int y x; // unsigned __int64", False),
    ],
)
def test_int64_is_named(error, text, is_named, tmp_path):
    assert ("write long long" in advice_for(tmp_path, f"error: {error}", text)) == is_named


def test_a_standard_with_gets_is_named_only_if_the_source_compiles_in_it(tmp_path):
    def refuse(_argv):
        raise CompileError("another error")

    error = "error: 'gets' was not declared in this scope"
    assert advice_for(tmp_path / "a", error).endswith("--flags -std=gnu++98")
    assert advice_for(tmp_path / "b", error, respond=refuse).endswith("C++14 removed gets()")


HEADER_NOTE = "\n/usr/include/x.h:5:1: note: declared here"
SOURCE_NOTE = "\na.cpp:1:5: note: declared here"


@pytest.mark.parametrize(
    ("error", "name"),
    [
        (f"reference to 'hash' is ambiguous{HEADER_NOTE}{SOURCE_NOTE}", "hash"),
        (f"'int y1' redeclared as different kind of entity{HEADER_NOTE}", "y1"),
        (f"'long int time [5][6]' redeclared as different kind of entity{HEADER_NOTE}", "time"),
        (f"'int errno(int x)' redeclared as different kind of symbol{HEADER_NOTE}", "errno"),
        (f"redefinition of 'y0' as different kind of symbol{HEADER_NOTE}", "y0"),
        (f"reference to 'sort' is ambiguous{HEADER_NOTE}{HEADER_NOTE}", None),
        (f"'int f' redeclared as different kind of entity{SOURCE_NOTE}", None),
        (f"reference to 'f' is ambiguous{SOURCE_NOTE}\na.cpp:9:1: error: x{HEADER_NOTE}", None),
    ],
)
def test_a_name_that_both_the_source_and_a_header_declare_is_named(error, name, tmp_path):
    expected = f"rename your {name}" if name else ""
    assert advice_for(tmp_path, f"error: {error}").partition(",")[0] == expected


@slow
@needs("g++")
@pytest.mark.parametrize(
    ("name", "ending"), [("hash", "--flags -std=gnu++98"), ("y1", "declares that name")]
)
def test_a_clashing_name_is_told_a_standard_only_if_one_helps(name, ending, sample, tmp_path):
    source = "#include <cmath>\n#include <string>\nusing namespace std;\n"
    source += f"int {name}[9]; int main() {{ return {name}[0]; }}"
    message = judge(sample, write(tmp_path / "a.cpp", source))["compile_error"]
    assert f"rename your {name}," in message
    assert message.endswith(ending)


@slow
@needs("g++")
def test_an_old_source_with_gets_is_told_its_standard(sample, tmp_path):
    source = "#include <cstdio>\n#include <iterator>\nusing namespace std;\n"
    source += "char next[99]; int main() { gets(next); }"
    message = judge(sample, write(tmp_path / "a.cpp", source))["compile_error"]
    assert message.endswith("--flags -std=gnu++98")
