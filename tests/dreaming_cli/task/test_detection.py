"""No task is judged as another."""

import shutil
from pathlib import Path

import pytest

from dreaming_cli.task.recogniser import DREAMING
from grader.common.errors import GraderError
from grader.resolve.resolve import resolve
from grader.resolve.resolve_options import ResolveOptions
from tests.classes import zipped
from tests.library import load_task as load
from tests.packages import FORMATS, RIGHT, make
from tests.support import SAMPLE, dreaming, grade, refusal, write

OTHER_TASKS = {
    "tcframe's": {"spec.cpp": "#include <tcframe/spec.hpp>"},
    "Library Checker's": {"info.toml": "timelimit = 2.0"},
    "DMOJ's": {"init.yml": "archive: add.zip"},
    "the checker chk.cpp is missing": {"tests/problem.conf": "n_tests 10"},
    "sinol's": {"config.yml": "time_limit: 1000"},
    "Hydro's": {"testdata/config.yaml": "time: 1s"},
    "Austrian": {"task.yaml": "extends: ../base.yaml\ntime_limit: 1s"},
    "problem.json is a task's": {"problem.json": "{}"},
    "meta.json is a task's": {"meta.json": '{"timeLimit": 1}'},
    "check.cc is its checker": {"check.cc": "registerTestlibCmd(argc, argv);"},
    "tests.rar: not a readable archive": {"tests.rar": ""},
    "no test cases found": dict.fromkeys(("data/1.x", "data/2.x"), "1"),
}


def solutions_among(paths, tmp_path):
    """Resolve paths as `grade` does, and return those that it would grade on Dreaming's cases."""
    plan = resolve(paths, ResolveOptions(DREAMING, tmp_path))
    return plan.task.load().provenance.format if plan.path else list(plan.named_solutions.paths)


@pytest.mark.parametrize("words", OTHER_TASKS)
def test_a_task_that_we_cannot_read_is_no_solution(words, tmp_path):
    files = OTHER_TASKS[words] | {"solution.py": RIGHT}
    for path in (make(tmp_path / "add", files), zipped(tmp_path / "add.zip", files)):
        with pytest.raises(GraderError, match=words):
            solutions_among([write(tmp_path / "a.py", RIGHT), path], tmp_path)


def test_each_command_names_what_it_found(tmp_path):
    folder = make(tmp_path / "add", OTHER_TASKS["DMOJ's"] | {"solution.py": RIGHT})
    source = write(tmp_path / "a.py", RIGHT)
    for words in (
        ["grade", folder, source],
        ["grade", source, folder],
        ["verify", folder],
        ["run", source, "--tests", folder],
    ):
        assert "init.yml is DMOJ's manifest" in refusal(*words)


@pytest.mark.parametrize(
    "files",
    [
        {"Cargo.toml": "[package]", "target/debug/a1.x": "", "config.json": '{"tabs": 4}'},
        {".vscode/task.json": "", "problem.pdf": "", "tests/test_1.py": "", "tests/test_2.py": ""},
        dict.fromkeys(("v1.cpp", "v1", "v1.o", "v2.cpp", "v2", "v2.o", "v1.png", "v2.png"), ""),
        {"t1.txt": SAMPLE, "a1.txt": "18", "t2.txt": SAMPLE, "a2.txt": "18"},
        {f"v{n}/{name}": "" for n in "12" for name in ("a.c", "Makefile", "README")},
        {"dreaming-tests.zip": "", "spec.cpp": "int main() {}"},
    ],
)
def test_a_solutions_folder_may_hold_much_else(files, tmp_path):
    folder = make(tmp_path, files | {"a.py": RIGHT, "b.py": RIGHT})
    assert solutions_among([folder], tmp_path) == [folder]


@pytest.mark.parametrize("name", FORMATS)
def test_a_manifest_outranks_inputs_that_are_valid_for_dreaming(name, tmp_path):
    files = {
        path: "2 0 5\n" if text in ("1 2\n", "3 4\n", "500 600\n") else text
        for path, text in FORMATS[name]().items()
    }
    task = load(make(tmp_path / "add", files), tmp_path)
    assert (task.toolkit.reference, task.limits.memory_bytes > 64 << 20) == (None, True)


@pytest.mark.parametrize("manifest", [{"init.yml": "test_cases: []"}, {"problem.yaml": "["}])
def test_beside_an_unreadable_manifest_the_answers_must_be_dreamings_too(manifest, tmp_path):
    folder = make(tmp_path / "task", manifest | {"1.in": SAMPLE, "1.out": "18"})
    assert "Dreaming's rules apply" in load(folder, tmp_path).provenance.warnings[0]
    write(folder / "1.out", "19")
    with pytest.raises(GraderError, match=next(iter(manifest))):
        load(folder, tmp_path)


@pytest.mark.parametrize("kind", ["cms", "kattis"])
def test_our_own_export_is_dreaming_unless_asked(kind, sample, tmp_path):
    folder = tmp_path / "exported"
    dreaming("export", sample, "--format", kind, "-o", folder)
    for path in (folder, Path(shutil.make_archive(tmp_path / "zipped", "zip", folder))):
        task = load(path, tmp_path)
        assert (task.scoring.max_score, task.provenance.warnings) == (100, ())
    as_package = grade(folder, "--cmd", "echo 18", "--task", "package")
    assert (as_package["score"], as_package["max_score"]) == (35, 35)


@pytest.mark.parametrize(
    ("pairs", "is_dreaming"),
    [
        ([(SAMPLE, "18"), ("1 2", "3"), ("3 4", "7"), ("5 6", "11")], True),
        ([("2 0 5", "5"), ("x", "1")], True),
        ([("3 3 1\n0 1 1\n1 2 1\n2 0 1", "2")], True),
        ([("100001 0 1", "2")], True),
        ([("2 0 5", "5"), ("3 0 5", "10"), ("4 0 5", "1"), ("x", "1")], True),
        ([("2 0 5", "5"), ("4 0 5", "1"), ("x", "1")], False),
        ([("4 3 1\n0 1 1\n1 2 1\n2 3 1", "3"), ("x", "1"), ("y", "1")], True),
        ([("3 2 1\n0 1 1\n1 2 1", "2"), ("x", "1"), ("y", "1")], False),
        ([("100001 0 1", "2")] * 2, True),
        ([("100001 0 1", "2")] * 3, False),
        ([("2 0 5", "7"), ("1 2 3", "6")], False),
        ([("1 0 5", "0"), ("1 2 3", "6"), ("4 5 6", "15")], False),
        ([(SAMPLE, "1"), ("1 2", "3")], False),
        ([("2 1 4\n1 2 9", "9")] * 5 + [("1 0 5", "0")], False),
    ],
)
def test_a_faulty_folder_of_dreaming_is_told_from_another_task(pairs, is_dreaming, tmp_path):
    files = {
        f"{n}.{k}": v
        for n, pair in enumerate(pairs)
        for k, v in zip(("in", "out"), pair, strict=True)
    }
    folder = make(tmp_path / "t", files)
    if is_dreaming:
        with pytest.raises(GraderError, match=r"\.in: line \d"):
            load(folder, tmp_path)
    else:
        assert load(folder, tmp_path).provenance.format == "bare tests"


def test_faulty_inputs_that_are_named_for_dreaming_are_dreamings(tmp_path):
    files = {f"dreaming{n}.{suffix}": "100001 0 1" for n in "123" for suffix in ("in", "out")}
    with pytest.raises(GraderError, match="above the contest's bound"):
        load(make(tmp_path / "t", files), tmp_path)


def test_dreamings_tests_in_an_archive_within_a_folder_are_dreamings(tmp_path):
    zipped(tmp_path / "t/tests.zip", {"1.in": SAMPLE, "1.out": "18"})
    task = load(tmp_path / "t", tmp_path)
    assert (task.provenance.format, task.cases[0].location) == (
        "Dreaming",
        f"{tmp_path}/t/tests.zip/1.in",
    )
