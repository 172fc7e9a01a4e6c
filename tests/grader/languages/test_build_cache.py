"""A cached build is reused only while nothing that it depends on has changed."""

from dataclasses import replace

import pytest

from grader.common.errors import CompileError, NoRetryCompileError, UnsupportedLanguageError
from grader.languages import build_cache
from grader.languages.build_cache import _get_up_to_date_build, _make_build_cache_key, build_program
from grader.languages.build_folder import (
    BuildInputs,
    BuildResult,
    RuntimeChecks,
    try_options_until_one_builds,
)
from grader.languages.c.precompiled import get_precompiled_header
from grader.languages.dependency_stamps import read_file_stamps
from grader.languages.executable import Program
from grader.sandbox.bubblewrap import choose_isolation
from grader.sandbox.workspace import Workspace
from grader.task.programs import ProgramFiles, SolutionIO
from tests.grader.languages.fake_builds import ADD, language_of, task_with, toolchain_called
from tests.support import write


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    (tmp_path / "scratch").mkdir()
    return Workspace(choose_isolation("off"), tmp_path / "scratch")


def test_each_input_of_a_build_changes_its_key(workspace, tmp_path):
    task, sources = task_with(), BuildInputs("a.c", {"a.c": b"1"}, "a.c")
    defaults = {
        "language": language_of("a.c"),
        "toolchain": toolchain_called("gcc 12"),
        "sources": sources,
        "code": ProgramFiles(tmp_path / "a.c"),
        "task": task,
        "workspace": workspace,
    }
    changes = [
        {},
        {"language": language_of("a.cpp")},
        {"toolchain": toolchain_called("gcc 13")},
        {"toolchain": toolchain_called("gcc 12", flags=("-O0",))},
        {"sources": replace(sources, files={"a.c": b"2"})},
        {"sources": replace(sources, checks=RuntimeChecks.FAULTS)},
        {"task": task_with(strict=True)},
        {"task": task_with(meant_for_cms=False)},
        {"task": task_with(signature=ADD)},
        {"task": replace(task, name="other")},
        {"task": replace(task, streams=SolutionIO(("a.in",)))},
        {"task": replace(task, limits=replace(task.limits, compile_seconds=1))},
    ]
    assert len({_make_build_cache_key(**defaults | change) for change in changes}) == len(changes)
    slower = replace(task, limits=replace(task.limits, cpu_seconds=9))
    assert _make_build_cache_key(**defaults | {"task": slower}) == _make_build_cache_key(**defaults)


def test_a_build_is_repeated_only_when_a_file_that_it_read_changes(workspace, tmp_path):
    header, builds = write(tmp_path / "a.h", "1"), []

    def build(folder):
        builds.append(header.read_text())
        return BuildResult("a", "C", False, "a.c", [], [], read_file_stamps([str(header)]))

    for text in (None, None, "22", None):
        if text:
            write(header, text)
        _get_up_to_date_build(workspace.get_cache("builds"), "key", build)
    assert builds == ["1", "22"]


def test_the_tasks_source_limit_and_languages_are_enforced(workspace, tmp_path):
    code, task = ProgramFiles(write(tmp_path / "a.py", "pass")), task_with()

    def limited_to(size):
        return replace(task, limits=replace(task.limits, source_bytes=size))

    assert build_program(code, limited_to(4), workspace).language == "Python"
    with pytest.raises(CompileError, match="4 bytes, over the task's limit of 3"):
        build_program(code, limited_to(3), workspace)
    with pytest.raises(UnsupportedLanguageError, match="the task does not allow Python"):
        build_program(code, task_with(languages=("c",)), workspace)


@pytest.mark.parametrize(
    ("error", "expected"), [(CompileError, [1, 2]), (NoRetryCompileError, [1])]
)
def test_the_first_error_is_raised_and_a_final_one_ends_the_attempts(error, expected):
    tried = []

    def attempt(option):
        tried.append(option)
        raise error(f"option {option}")

    with pytest.raises(CompileError, match="option 1"):
        try_options_until_one_builds([1, 2], attempt)
    assert tried == expected


@pytest.mark.parametrize(("is_users", "jobs"), [(True, [1, 1]), (False, [0, 1])])
def test_the_header_is_precompiled_later_once_a_second_build_is_likely(is_users, jobs, workspace):
    sources = BuildInputs(
        "a.cpp", {"a.cpp": b"#include <bits/stdc++.h>"}, "a.cpp", is_users=is_users
    )
    arguments = (language_of("a.cpp"), toolchain_called("g++ 12"), (), sources, task_with())
    for job_count in jobs:
        assert get_precompiled_header(*arguments, workspace) is None
        assert len(workspace.idle_jobs) == job_count


def test_a_capital_c_that_is_not_cpp_is_built_as_c_with_a_note(workspace, tmp_path, monkeypatch):
    def build_only_c(language, *_):
        if language.name != "C":
            raise CompileError("not C++")
        return Program((), ())

    monkeypatch.setattr(build_cache, "_build_choosing_online_judge", build_only_c)
    [note] = build_program(ProgramFiles(tmp_path / "a.C"), task_with(), workspace).notes
    assert "it is written in C, but its name says C++; rename it to end in .c" in note
