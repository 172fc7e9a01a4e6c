"""Reusing the input files of one case for the next never lets anything carry over."""

import os

import pytest

from grader.common.scratch import delete_folder_contents
from grader.sandbox import input_copies
from grader.sandbox.bubblewrap import choose_isolation
from grader.sandbox.input_copies import InputCopies
from grader.sandbox.workspace import Workspace
from tests.library import judge
from tests.packages import make
from tests.support import SAMPLE, needs_sandbox, write

NAMES = ["a.in", "b.in"]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "folder").mkdir()
    return tmp_path / "folder"


def start_case(copies, folder, content):
    delete_folder_contents(folder, keep=copies.list_reusable_files())
    copies.write_copies(write(folder.parent / "input", content), NAMES)


def test_each_reused_file_holds_exactly_the_new_input(folder, monkeypatch):
    monkeypatch.setattr(input_copies, "BLOCK_BYTES", 4)
    copies = InputCopies(folder)
    for content in ("a long first input", "short", "", "longer again"):
        start_case(copies, folder, content)
        assert [(folder / name).read_text() for name in NAMES] == [content] * 2
        assert copies.list_reusable_files() == NAMES


def test_writing_to_one_name_changes_neither_another_name_nor_the_test(folder):
    start_case(InputCopies(folder), folder, "input")
    (folder / "a.in").write_text("changed")
    assert (folder / "b.in").read_text() == (folder.parent / "input").read_text() == "input"


def replace_with(make_entry):
    def tamper(path):
        path.rename(path.with_name("old"))
        make_entry(path)

    return tamper


TAMPERINGS = {
    "deleted": os.unlink,
    "mode": lambda path: path.chmod(0o400),
    "hard link": lambda path: os.link(path, path.with_name("link")),
    "xattr": lambda path: os.setxattr(path, "user.note", b"secret"),
    "access time": lambda path: os.utime(path, (12345, 12345)),
    "content": lambda path: path.write_text("a note that is longer than any input"),
    "another file": replace_with(lambda path: path.write_text("first")),
    "a folder": replace_with(os.mkdir),
    "a symlink": replace_with(lambda path: path.symlink_to("../users-file")),
    "the other name": replace_with(lambda path: os.link(path.with_name("b.in"), path)),
}


@pytest.mark.parametrize("tampering", TAMPERINGS)
def test_no_change_to_a_copy_reaches_the_next_case(tampering, folder, monkeypatch):
    # Leave out the ctime, as if its clock had not ticked.
    metadata_of = input_copies._metadata_from_stat
    monkeypatch.setattr(
        input_copies, "_metadata_from_stat", lambda status: metadata_of(status)[:-1]
    )
    users_file, copies = write(folder.parent / "users-file", "mine"), InputCopies(folder)
    start_case(copies, folder, "first")
    TAMPERINGS[tampering](folder / "a.in")
    start_case(copies, folder, "second")
    assert sorted(os.listdir(folder)) == NAMES
    for path in folder.iterdir():
        status = path.lstat()
        assert (status.st_mode, status.st_nlink) == (users_file.stat().st_mode, 1)
        assert status.st_atime == status.st_mtime
        assert "user.note" not in os.listxattr(path)
        assert path.read_text() == "second"
    assert users_file.read_text() == "mine"


@pytest.mark.parametrize("sandbox", [pytest.param("on", marks=needs_sandbox), "off"])
def test_a_solution_that_damages_its_inputs_gets_whole_ones_in_each_case(sandbox, tmp_path):
    files = {"1.in": SAMPLE, "1.out": "18", "2.in": "2 0 7\n", "2.out": "7"}
    source = """import os
text = open(0).read()
assert len(os.listdir()) > 1 and all(open(name).read() == text for name in os.listdir())
open("dreaming.in", "w").write("damaged")
assert open("dreaming.inp").read() == text
open("note", "w").close()
try: open("/dev/stdin", "w").write("damaged")
except OSError: pass
print(7 if text.startswith("2 ") else 18)"""
    tests = make(tmp_path / "t", files)
    result = judge(tests, write(tmp_path / "a.py", source), jobs=1, sandbox=sandbox)
    assert [case["verdict"] for case in result["cases"]] == ["AC", "AC"]
    assert (tests / "1.in").read_bytes() == SAMPLE


@needs_sandbox
def test_an_input_that_is_a_symlink_is_delivered_as_its_content(tmp_path):
    (tmp_path / "link").symlink_to(write(tmp_path / "real", "input").name)
    (tmp_path / "scratch").mkdir()
    with Workspace(choose_isolation("on"), tmp_path / "scratch").open_sandbox([]) as sandbox:
        assert sandbox.add_read_only_file(tmp_path / "link", "input").read_text() == "input"
