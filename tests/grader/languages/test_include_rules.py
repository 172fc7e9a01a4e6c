"""Which local files a C or C++ source may include, and which flags the user's library gives."""

import os

import pytest

from grader.common.errors import GraderError
from grader.languages.c.dependencies import record_headers
from grader.languages.c.headers import (
    MAX_HEADERS,
    read_sources_and_headers,
    resolve_allowed_include,
)
from grader.languages.library import read_user_library
from grader.languages.outside_files import find_external_build_files
from grader.task.programs import ProgramFiles, UserBuildSettings
from tests.grader.languages.fake_builds import FakeBuild, language_of, toolchain_called
from tests.packages import make
from tests.support import write


def files_read(folder, files, supplied=(), **code_fields):
    make(folder, files)
    paths = read_sources_and_headers(ProgramFiles(folder / "me/s.c", **code_fields), supplied)
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def test_local_headers_are_read_transitively_except_the_tasks_own(tmp_path):
    files = {
        "me/s.c": '#include "../lib/a.h"\n#include "task.h"\n#include "absent.h"',
        "lib/a.h": '#include "b.h"',
        "lib/b.h": '#include "a.h"',
        "me/task.h": "",
        "me/unused.h": "",
    }
    assert files_read(tmp_path, files, ["task.h"]) == ["lib/a.h", "lib/b.h", "me/s.c"]


def test_only_the_user_gets_a_library_folder_beside_the_source(tmp_path):
    files = {"me/s.c": "#include <kit/a.h>\n#include <b.h>", "me/kit/a.h": "", "me/b.h": ""}
    assert files_read(tmp_path, files) == ["me/s.c"]
    assert files_read(tmp_path, files, library=UserBuildSettings()) == ["me/kit/a.h", "me/s.c"]


@pytest.mark.parametrize(("folders", "is_found"), [(["x"], True), (["x", "y"], False)])
def test_a_header_in_another_folder_is_used_if_its_name_is_unique(folders, is_found, tmp_path):
    companions = {f"{name}/a.h": write(tmp_path / name / "a.h", "") for name in folders}
    names = files_read(tmp_path, {"me/s.c": '#include "a.h"'}, companions=companions)
    assert ("me/a.h" in names) is is_found


def test_the_number_of_local_headers_is_limited(tmp_path):
    def including(count):
        source = "".join(f'#include "{number}.h"\n' for number in range(count))
        return {f"me/{number}.h": "" for number in range(count)} | {"me/s.c": source}

    assert len(files_read(tmp_path / "a", including(MAX_HEADERS))) == MAX_HEADERS + 1
    with pytest.raises(GraderError, match="more than 200 local headers"):
        files_read(tmp_path / "b", including(MAX_HEADERS + 1))


@pytest.mark.parametrize(
    ("author", "allowed"),
    [
        ("a student", {"me/a.h"}),
        ("the user", {"me/a.h", "me/a.cpp", "bo/a.h", "t/a.cpp", "notes"}),
        ("one of several", {"me/a.h"}),
    ],
)
def test_tests_and_other_peoples_files_cannot_be_included(author, allowed, tmp_path):
    names = ["me/a.h", "me/a.cpp", "bo/a.h", "t/1.out", "t/a.cpp", "notes"]
    make(tmp_path, dict.fromkeys(names, ""))
    main, tests = write(tmp_path / "me/s.c", ""), [tmp_path / "t"]
    code = {
        "a student": ProgramFiles(main, root=main.parent),
        "the user": ProgramFiles(main, library=read_user_library("", tests, [main])),
        "one of several": ProgramFiles(
            main, library=read_user_library("", tests, [main, tmp_path / "bo/s.c"])
        ),
    }[author]
    assert {name for name in names if resolve_allowed_include(tmp_path / name, code)} == allowed


@pytest.mark.parametrize(
    ("text", "library", "needs_folder"),
    [
        ("#include <vector>", UserBuildSettings(("-O2", "-DX")), False),
        ("#include <vector>", UserBuildSettings(("-include", "a.h")), True),
        ("#include <kit>", UserBuildSettings(), True),
        ("#include <kit>", None, False),
    ],
)
def test_only_the_users_unusual_includes_need_the_source_folder(
    text, library, needs_folder, tmp_path
):
    code = ProgramFiles(
        write(tmp_path / "my file.cc", text), is_contestant_code=True, library=library
    )
    sources = language_of("a.cpp").read_sources(code, ())
    assert (sources.main, bool(sources.source_folder)) == ("my_file.cpp", needs_folder)


def test_the_paths_in_the_users_flags_and_variables_become_absolute(tmp_path, monkeypatch):
    monkeypatch.chdir(make(tmp_path, {"lib/x.a": "", "inc/a.h": "", "so/a": ""}))
    for variable in ("CPLUS_INCLUDE_PATH", "C_INCLUDE_PATH"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setenv("CPATH", f"inc{os.pathsep}absent")
    monkeypatch.setenv("LIBRARY_PATH", "so")
    lib, archive, inc, shared = (str(tmp_path / name) for name in ("lib", "lib/x.a", "inc", "so"))
    library = read_user_library("-Ilib -O2 lib/x.a -include cstdio", [], [])
    assert library.flags == ("-I", lib, "-O2", archive, "-include", "cstdio", "-isystem", inc)
    assert library.paths == (lib, archive, inc)
    assert read_user_library("-lm", [], []).flags == ("-lm", "-isystem", inc, "-L", shared)


def test_a_build_records_its_outside_headers_and_the_folders_that_could_shadow_them(tmp_path):
    make(tmp_path, {"a/x": "", "b/kit/v.h": ""})
    toolchain = toolchain_called("gcc 12", library_paths=(f"{tmp_path}/a", f"{tmp_path}/b"))
    build = FakeBuild(
        tmp_path / "build", "s.c", toolchain=toolchain, source_folder=f"{tmp_path}/me"
    )
    build.write_file("s.d", f"s.o: s.c {tmp_path}/build/own.h {tmp_path}/b/kit/v.h".encode())
    record_headers(build, ["s.d"])
    recorded = {os.path.relpath(path, tmp_path) for path in build.read_files}
    assert recorded == {"b/kit/v.h", "a", "b", "a/kit", "b/kit", "me/kit"}


def test_absolute_includes_are_followed_for_the_cache_key(tmp_path):
    make(tmp_path, {"a.h": '#include "b.h"', "b.h": ""})
    source = f'#include "{tmp_path}/a.h"\n#include "{tmp_path}/absent.h"'.encode()
    toolchain = toolchain_called("gcc 12", arguments=("-I/opt/kit",))
    assert set(find_external_build_files(toolchain, [source])) == {
        "/opt/kit",
        f"{tmp_path}/a.h",
        f"{tmp_path}/b.h",
    }
