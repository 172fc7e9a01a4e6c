"""The workspace's threads, the shell's limits, and reading what an untrusted program wrote."""

import math
import os

import pytest

from grader.common.errors import GraderError
from grader.sandbox import ulimits
from grader.sandbox.bubblewrap import Isolation
from grader.sandbox.untrusted_files import (
    copy_plain_files,
    copy_tree,
    link_files_into_folder,
    read_plain_file,
)
from grader.sandbox.workspace import Workspace
from grader.system.host import system
from tests.support import MIB, write


def test_parallel_results_keep_their_order_and_an_error_is_raised(tmp_path):
    workspace = Workspace(Isolation(), tmp_path)
    assert workspace.parallel_map(lambda number: 6 // number, [1, 2, 3], jobs=2) == [6, 3, 2]
    with pytest.raises(ZeroDivisionError):
        workspace.parallel_map(lambda number: 6 // number, [1, 0, 3], jobs=2)


def set_shell_limits(monkeypatch, **limits):
    monkeypatch.setattr(system, "get_resource_limit", lambda name, **_: limits.get(name, math.inf))


def test_a_stack_is_large_unless_the_shell_limits_memory(monkeypatch):
    set_shell_limits(monkeypatch)
    assert [ulimits.choose_stack_limit_bytes(size * MIB) // MIB for size in (64, 2048)] == [
        1024,
        2048,
    ]
    set_shell_limits(monkeypatch, RLIMIT_DATA=3200 * MIB)
    assert [ulimits.choose_stack_limit_bytes(size * MIB) // MIB for size in (64, 128)] == [100, 128]


@pytest.mark.parametrize(("name", "flag"), [("RLIMIT_AS", "-v"), ("RLIMIT_DATA", "-d")])
def test_a_lack_of_memory_is_an_error_only_if_the_shell_limits_memory(name, flag, monkeypatch):
    set_shell_limits(monkeypatch)
    ulimits.raise_if_memory_ulimit_hit("bad_alloc", [])
    set_shell_limits(monkeypatch, **{name: MIB})
    ulimits.raise_if_memory_ulimit_hit("another error", [""])
    for error_output in ("bad_alloc", "MemoryError"):
        with pytest.raises(GraderError, match=f"ulimit {flag} 1024 "):
            ulimits.raise_if_memory_ulimit_hit(error_output, ["MemoryError"])


@pytest.fixture
def untrusted(tmp_path):
    folder = write(tmp_path / "untrusted/file", "text").parent
    (folder / "link").symlink_to(write(tmp_path / "answer", "secret"))
    write(folder / "inner/deep", "deep")
    return folder


def test_only_regular_files_are_read_or_copied(untrusted, tmp_path):
    os.mkfifo(untrusted / "fifo")
    names = ("file", "link", "inner", "fifo", "missing")
    assert [read_plain_file(untrusted / name, 3) for name in names] == [b"tex", *[b""] * 4]
    copy_plain_files(untrusted, tmp_path / "copy")
    assert os.listdir(tmp_path / "copy") == ["file"]


def test_a_copied_tree_keeps_its_links_as_links(untrusted, tmp_path):
    (untrusted / "folder-link").symlink_to("inner")
    copy_tree(untrusted, tmp_path / "copy")
    assert all((tmp_path / "copy" / name).is_symlink() for name in ("link", "folder-link"))
    assert (tmp_path / "copy/inner/deep").read_text() == "deep"


def test_a_link_takes_neither_an_existing_nor_a_reserved_name(untrusted, tmp_path):
    paths = [write(tmp_path / name, "linked") for name in ("file", "reserved", "new")]
    link_files_into_folder(untrusted, paths, but=["reserved"])
    assert [(untrusted / name).read_text() for name in ("file", "new")] == ["text", "linked"]
    assert not (untrusted / "reserved").exists()
