"""Which paths a sandbox mounts, and when there is no sandbox."""

import os

import pytest

from grader.common.errors import GraderError
from grader.sandbox import bubblewrap
from grader.sandbox.bubblewrap import choose_isolation
from grader.sandbox.mounts import (
    installation_paths,
    mounts_to_arguments,
    plan_mounts,
    with_private_tmp,
)
from tests.support import write, write_script


def test_links_are_recreated_and_only_real_paths_are_mounted(tmp_path):
    real = write(tmp_path / "real" / "tool", "")
    (tmp_path / "link").symlink_to("real")
    mounts = mounts_to_arguments(plan_mounts([str(tmp_path / "link" / "tool")], []))
    assert mounts == ["--ro-bind", str(real), str(real), "--symlink", "real", f"{tmp_path}/link"]


def test_a_hidden_path_is_covered_only_inside_a_visible_folder(tmp_path):
    for name in ("shared/answer", "shared/tests/kit/header", "shared/tool", "elsewhere/file"):
        write(tmp_path / name, "")
    shared = f"{tmp_path}/shared"
    visible = [shared, f"{shared}/tool", f"{shared}/tests/kit", f"{tmp_path}/missing"]
    hidden = [f"{shared}/answer", f"{shared}/tests", f"{tmp_path}/elsewhere"]
    mounts = plan_mounts(visible, hidden)
    assert mounts == [
        ("--ro-bind", shared, shared),
        ("--ro-bind", os.devnull, f"{shared}/answer"),
        ("--tmpfs", f"{shared}/tests"),
        ("--ro-bind", f"{shared}/tests/kit", f"{shared}/tests/kit"),
    ]
    assert mounts_to_arguments(mounts)[-2:] == ["--remount-ro", f"{shared}/tests"]
    assert plan_mounts([shared], [shared]) == []


def test_a_private_tmp_goes_under_the_other_mounts_unless_tmp_is_shared():
    mounts = [("--ro-bind", "/tmp/a/b", "/tmp/a/b"), ("--ro-bind", "/tmp/c", "/tmp/c")]
    private = [("--bind", "/private", "/tmp"), ("--tmpfs", "/tmp/a")]
    assert with_private_tmp(mounts, "/private") == [*private, *mounts]
    shared = [("--ro-bind", "/tmp", "/tmp")]
    assert with_private_tmp(shared, "/private") == shared


def test_only_the_software_of_an_installation_is_visible(tmp_path):
    for name in ("bin/tool", "lib/library", "projects/tool"):
        write(tmp_path / name, "")
    tool, lone_tool = f"{tmp_path}/bin/tool", f"{tmp_path}/projects/tool"
    assert set(installation_paths(tool)) == {tool, f"{tmp_path}/bin", f"{tmp_path}/lib"}
    assert installation_paths(lone_tool) == [lone_tool]


@pytest.mark.parametrize(
    ("error", "reason", "blames_apparmor"),
    [
        (None, "apt install bubblewrap", False),
        ("no namespaces", "does not work here (no namespaces)", False),
        ("setting up uid map: Permission denied", "uid map", True),
        ("loopback: Failed RTM_NEWADDR: Operation not permitted", "loopback", True),
    ],
)
def test_without_bubblewrap_auto_falls_back_and_on_refuses(
    error, reason, blames_apparmor, tmp_path, monkeypatch
):
    if error:
        write_script(tmp_path / "bwrap", f"#!/bin/sh\necho '{error}' >&2; exit 1")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(bubblewrap, "APPARMOR_SWITCH", tmp_path / "missing")
    isolation = choose_isolation("auto")
    assert isolation.name == "none"
    assert ("bwrap-userns-restrict" in isolation.remedy) == blames_apparmor
    with pytest.raises(GraderError) as caught:
        choose_isolation("on")
    assert reason in str(caught.value)


def test_an_old_bubblewrap_is_used_without_the_flag_that_it_lacks(tmp_path, monkeypatch):
    write_script(tmp_path / "bwrap", '#!/bin/sh\ncase "$*" in *--disable-userns*) exit 1;; esac')
    monkeypatch.setenv("PATH", str(tmp_path))
    assert choose_isolation("on").launcher == (f"{tmp_path}/bwrap", *bubblewrap.ISOLATION_FLAGS)
    assert choose_isolation("off").launcher == ()
