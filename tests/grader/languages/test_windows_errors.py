"""The advice for code that compiles only on Windows."""

import pytest

from grader.common.errors import CompileError
from grader.languages.c.windows_errors import advising_on_windows_code
from tests.grader.languages.fake_builds import FakeBuild
from tests.library import judge
from tests.support import needs, slow, write


def advice_for(folder, error, text="", **build_options):
    build = FakeBuild(folder, "a.cpp", text, **build_options)
    with (
        pytest.raises(CompileError) as failure,
        advising_on_windows_code(build, build.language._dialect),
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


@slow
@needs("g++")
def test_an_old_source_with_gets_is_told_its_standard(sample, tmp_path):
    source = "#include <cstdio>\n#include <iterator>\nusing namespace std;\n"
    source += "char next[99]; int main() { gets(next); }"
    message = judge(sample, write(tmp_path / "a.cpp", source))["compile_error"]
    assert message.endswith("--flags -std=gnu++98")
