import json
import os
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest

from dreaming_cli.task.definition import make_task
from dreaming_cli.task.input_check import make_validator, validate_and_find_subtasks
from grader.resolve import plain_tests
from grader.resolve.download import Download
from grader.resolve.home_cases import with_validated_cases
from tests.library import judge, judging_error, load_dreaming
from tests.support import MIB, SAMPLE, copy_cases, dreaming, processes_naming, refusal, slow, write

LAYOUTS = [
    ("a.in", "a.out"),
    ("a.in", "a.ans"),
    ("a.in", "a.sol"),
    ("Deep/Er/TEST.IN", "Deep/Er/test.Out"),
    ("task.in.1", "task.out.1"),
    ("task.in.1a", "task.out.1a"),
    ("data/secret/group1/a.in", "data/secret/group1/a.ans"),
    ("input/input0.txt", "output/output0.txt"),
    ("INPUT/Input0.TXT", "Output/output0.txt"),
    ("1/input.txt", "1/output.txt"),
    ("in/1.txt", "out/1.txt"),
    ("tests/01", "tests/01.a"),
]


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize(("input_name", "answer_name"), LAYOUTS)
def test_layout(input_name, answer_name, zipped, tmp_path):
    folder = tmp_path / "folder"
    for name, content in {
        input_name: SAMPLE,
        answer_name: "18",
        "README.md": "",
        "._a.in": "",
    }.items():
        write(folder / "task" / name, content)
    tests = shutil.make_archive(folder, "zip", folder) if zipped else folder
    [case] = load_dreaming(Path(tests), tmp_path).cases
    assert (case.read_input(), case.answer.read_bytes()) == (SAMPLE, b"18\n")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_solutions_get_a_normalised_input(encoding, tmp_path):
    write(tmp_path / "t/a.in", SAMPLE.decode().replace("\n", " \r\n").encode(encoding))
    write(tmp_path / "t/a.out", "18\r\n".encode(encoding))
    picky = write(tmp_path / "a.py", f"print(18 * (open(0, 'rb').read() == {SAMPLE!r}))")
    assert judge(tmp_path / "t", picky)["verdict"] == "AC"


def test_cases_are_in_natural_order(tmp_path):
    for name in ("10", "2", "b/1", "A1", "a1"):
        write(tmp_path / f"{name}.in", SAMPLE)
        write(tmp_path / f"{name}.out", "18")
    names = [case.name for case in load_dreaming(tmp_path, tmp_path).cases]
    assert names == ["2", "10", "A1", "a1", "b/1"]


def test_only_a_packages_own_cases_are_taken(tmp_path):
    write(tmp_path / "problem.yaml", "")
    write(tmp_path / "data/invalid_input/bad.in", "x")
    copy_cases(tmp_path / "data/sample", "sample.*")
    assert len(judge(tmp_path)["cases"]) == 1


def test_one_input_file_is_a_test_set(sample):
    assert judge(sample / "sample.in")["verdict"] == "AC"


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"notes.md": ""}, "no test cases found"),
        ({"a.in": SAMPLE}, "a.in: this input has no answer file"),
        ({"01": SAMPLE}, "01: this input has no answer file"),
        ({"a.in": SAMPLE, "a.out": "\n"}, "a.out: the answer file is empty"),
        ({"a.in": SAMPLE, "a.out": "18", "a.ans": "17"}, "give different answers"),
        (
            {"a.in": "2 1 1\n0 0 1\n", "a.out": "1"},
            "a.in: line 2: trail from billabong 0 to itself",
        ),
        ({"a.in": "100001 0 1\n", "a.out": "2"}, "a.in: line 1: N is 100001"),
    ],
)
def test_a_faulty_folder_is_an_error(files, message, tmp_path):
    for name, content in files.items():
        write(tmp_path / name, content)
    assert message in judging_error(tmp_path)


def test_odd_files_neither_hang_nor_pass_unnoticed(sample):
    (sample / "loop").symlink_to(sample)
    write(sample / "pipe.out", "18")
    done = dreaming("grade", sample, "--json")
    assert len(json.loads(done.stdout)["solutions"][0]["cases"]) == 1
    assert "pipe.out has no input" in done.stderr
    os.mkfifo(sample / "pipe.in")
    assert "pipe.in: not a regular file" in judging_error(sample)


@pytest.mark.parametrize(
    ("name", "size", "message"),
    [
        ("../escape.in", 1, "points outside the archive"),
        ("/escape.in", 1, "points outside the archive"),
        ("a.in", 33 * MIB, "a.in: over the limit of 32 MiB"),
    ],
)
def test_a_hostile_zip_is_refused(name, size, message, tmp_path):
    with zipfile.ZipFile(tmp_path / "t.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, b" " * size)
        archive.writestr("a.out", "18")
    assert message in judging_error(tmp_path / "t.zip")


def test_a_damaged_zip_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("a.in", SAMPLE)
        archive.writestr("a.out", "18")
    whole = (tmp_path / "t.zip").read_bytes()
    assert "CRC" in judging_error(write(tmp_path / "t.zip", whole.replace(b"12 8", b"13 8")))
    assert "not a readable zip" in judging_error(write(tmp_path / "t.zip", whole[:50]))


def test_a_large_input_is_classified_once_until_it_changes(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    folder = copy_cases(tmp_path / "cases", "size-3000-pairs-only.*")
    [path] = folder.glob("*.in")
    exact, calls = path.read_bytes(), []
    counting = replace(
        make_validator(), classify=lambda data: calls.append(1) or validate_and_find_subtasks(data)
    )
    task = replace(make_task(), toolkit=replace(make_task().toolkit, validator=counting))

    def load():
        [case] = with_validated_cases(
            task,
            plain_tests.read_all_pairs(Download.from_path(folder, tmp_path)),
            tmp_path,
            lambda *_: None,
        ).cases
        assert (case.subtasks, case.read_input()) == ((4, 5, 6), exact)
        return len(calls)

    assert [load(), load()] == [1, 1]
    path.write_bytes(exact.replace(b"\n", b"\r\n"))
    assert [load(), load()] == [2, 2]


@slow
@pytest.mark.parametrize("packed", [False, True])
def test_a_fault_is_named_whichever_core_checks_it(packed, tmp_path):
    folder = copy_cases(tmp_path / "cases", "size-100000-pairs-*")
    write(folder / "z.in", "3000 2999 1\n" + "0 1 1\n" * 2999)
    write(folder / "z.out", "1")
    tests = shutil.make_archive(folder, "zip", folder) if packed else folder
    message = refusal("grade", tests, env={"XDG_CACHE_HOME": tmp_path})
    assert "z.in: line 3: repeated trail" in message
    assert processes_naming(tmp_path) == []
