import errno
import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from grader.common.cache import DRAFTS, MAX_MIB_BY_KIND, SPARE_BYTES, Cache
from grader.judge.class_grading import ClassOptions
from grader.judge.selection import EVERY_CASE
from grader.sandbox.bubblewrap import Isolation
from grader.sandbox.workspace import Workspace
from tests.library import read_class, session_for
from tests.packages import make
from tests.support import MIB, needs, slow, write

DAY = 24 * 3600


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return lambda: Cache("builds", tmp_path)


def keys(cache):
    assert not os.listdir(cache().folder / DRAFTS)
    return sorted(set(os.listdir(cache().folder)) - {DRAFTS})


def hold(cache, key, mebibytes=0, age=0):
    def make(folder):
        os.truncate(write(folder / "program", ""), mebibytes * MIB)  # sparse, so it costs nothing
        return {"key": key}

    lease = cache().lock_or_build_folder(key, make)
    os.utime(lease.folder.parent, (time.time() - age,) * 2)
    return lease


def test_the_least_recently_used_go_first_but_never_one_that_is_held(cache, monkeypatch):
    monkeypatch.setitem(MAX_MIB_BY_KIND, "builds", 7)
    third = 2
    in_use = hold(cache, "in-use", third, 9 * DAY)
    for days in (8, 7, 6, 5):
        hold(cache, f"{days}-days", third, days * DAY)
    hold(cache, "new")
    assert keys(cache) == ["5-days", "6-days", "7-days", "in-use", "new"]
    del in_use
    hold(cache, "newer", third)
    assert keys(cache) == ["5-days", "6-days", "new", "newer"]


def test_an_entry_unused_for_a_month_goes(cache):
    hold(cache, "recent", age=29 * DAY)
    hold(cache, "old", age=31 * DAY)
    cache().store("new", b"")
    assert keys(cache) == ["new", "recent"]


def test_using_an_entry_restarts_its_month(cache):
    hold(cache, "used", age=31 * DAY)
    cache().entry_path("used")
    cache().store("new", b"")
    assert keys(cache) == ["new", "used"]


def test_an_entry_that_was_just_made_is_kept_even_beyond_the_size_limit(cache, monkeypatch):
    monkeypatch.setitem(MAX_MIB_BY_KIND, "builds", 1)
    hold(cache, "older", 2, age=90)
    hold(cache, "fresh", 2, age=30)
    cache().store("new", b"")
    assert keys(cache) == ["fresh", "new"]


def test_a_nearly_full_disk_moves_builds_to_the_fallback(cache, tmp_path, monkeypatch):
    monkeypatch.setattr("grader.common.cache.free_disk_bytes", lambda _: SPARE_BYTES - 1)
    cache().store("file", b"")
    assert hold(cache, "build").folder.parent == tmp_path / "builds/build"
    assert keys(cache) == []


def test_a_build_that_fills_the_cache_is_made_again_in_the_fallback(cache, tmp_path):
    def make(folder):
        if tmp_path / "dreaming" in folder.parents:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(folder / "program", "")
        return {}

    assert cache().lock_or_build_folder("build", make).folder.parent == tmp_path / "builds/build"
    assert keys(cache) == []


def test_graders_that_make_one_entry_at_once_all_get_it_whole(cache):
    def make(folder):
        write(folder / "program", "whole")
        time.sleep(0.05)
        return {}

    with ThreadPoolExecutor(8) as pool:
        leases = list(pool.map(lambda _: cache().lock_or_build_folder("key", make), range(8)))
    assert {(lease.folder / "program").read_text() for lease in leases} == {"whole"}
    assert keys(cache) == ["key"]


def test_a_workspace_has_one_cache_of_a_kind_which_outlives_its_folder(cache, tmp_path):
    workspace = Workspace(Isolation(), tmp_path)
    builds = workspace.get_cache("builds")
    assert workspace.get_cache("builds") is builds
    shutil.rmtree(tmp_path / "dreaming")
    assert hold(lambda: builds, "again").metadata == {"key": "again"}
    assert (tmp_path / "dreaming").stat().st_mode & 0o777 == 0o700


def flip_a_byte(path):
    """Damage a file, and leave its size and its time as they were."""
    status, content = path.stat(), bytearray(path.read_bytes())
    content[-2] ^= 1
    path.write_bytes(content)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("out/program", flip_a_byte),
        ("out/program", lambda path: path.chmod(0o400)),
        ("out/program", os.unlink),
        ("manifest.json", flip_a_byte),
    ],
)
def test_a_damaged_entry_is_made_again(name, damage, cache):
    numbers = iter([10, 20])

    def make(folder):
        write(folder / "program", "whole")
        return {"made": next(numbers)}

    assert [cache().lock_or_build_folder("key", make).metadata["made"] for _ in range(2)] == [
        10,
        10,
    ]
    damage(cache().entry_path("key") / name)
    assert cache().lock_or_build_folder("key", make).metadata["made"] == 20


def test_a_damaged_file_is_not_recalled(cache):
    cache().store("key", b"[1.5]")
    assert cache().load("key") == b"[1.5]"
    flip_a_byte(cache().entry_path("key"))
    assert cache().load("key") is None


@needs("gcc")
@pytest.mark.parametrize(
    ("include", "flags", "options"),
    [
        ("<outer.h>", "-I{lib}", {"share": True}),
        ("<outer.h>", "-isystem {lib}", {"sandbox": "off"}),
        pytest.param('"{lib}/outer.h"', "", {"sandbox": "off"}, marks=slow),
    ],
    ids=["shared", "by a flag", "by its path"],
)
def test_a_header_from_elsewhere_is_in_the_keys(
    include, flags, options, sample, tmp_path, monkeypatch
):
    lib = write(tmp_path / "lib/outer.h", '#include "inner.h"').parent
    source = f"#include <stdio.h>\n#include {include.format(lib=lib)}\nint main() {{ puts(N); }}"
    folder = make(tmp_path / "class", {"ann.c": source, "bo.txt": ""})
    monkeypatch.setenv("CC", f"gcc {flags.format(lib=lib)}")
    options = options | {"share": (str(lib),) if "share" in options else ()}
    verdicts = []
    for answer in (17, 18):
        os.utime(write(lib / "inner.h", f'#define N "{answer}"'), (1e9, 1e9))
        with session_for(sample, **options) as session:
            students = read_class(folder, session.task, session.workspace.scratch)
            board = session.grade_participants(students, EVERY_CASE, class_options=ClassOptions())
        verdicts.append(board.rows[0].verdict_name)
    assert verdicts == ["WA", "AC"]
