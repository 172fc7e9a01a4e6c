import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from grader.cache import MOST_MIB, Cache
from grader.sandbox.bubblewrap import Sandbox
from grader.sandbox.workspace import Workspace
from tests.support import MIB, write

DAY = 24 * 3600


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return lambda: Cache("builds", tmp_path)


def hold(cache, key, mebibytes=0, age=0):
    def make(folder):
        os.truncate(write(folder / "program", ""), mebibytes * MIB)  # sparse, so it costs nothing
        return {"key": key}

    lease = cache().hold(key, make)
    os.utime(lease.folder.parent, (time.time() - age,) * 2)
    return lease


def test_the_least_recently_used_go_first_but_never_one_that_is_held(cache):
    third = MOST_MIB["builds"] // 3
    in_use = hold(cache, "in-use", third, 9 * DAY)
    for days in (8, 7, 6, 5):
        hold(cache, f"{days}-days", third, days * DAY)
    hold(cache, "new")
    assert sorted(os.listdir(cache().folder)) == ["5-days", "6-days", "7-days", "in-use", "new"]
    del in_use
    hold(cache, "newer", third)
    assert sorted(os.listdir(cache().folder)) == ["5-days", "6-days", "new", "newer"]


def test_an_entry_unused_for_a_month_goes(cache):
    hold(cache, "old", age=31 * DAY)
    cache().keep("new", b"")
    assert os.listdir(cache().folder) == ["new"]


def test_graders_that_make_one_entry_at_once_all_get_it_whole(cache):
    def make(folder):
        write(folder / "program", "whole")
        time.sleep(0.05)
        return {}

    with ThreadPoolExecutor(8) as pool:
        holdings = list(pool.map(lambda _: cache().hold("key", make), range(8)))
    assert {(each.folder / "program").read_text() for each in holdings} == {"whole"}
    assert os.listdir(cache().folder) == ["key"]


def test_a_workspace_has_one_cache_of_a_kind_which_outlives_its_folder(cache, tmp_path):
    workspace = Workspace(Sandbox(), tmp_path)
    builds = workspace.cache("builds")
    assert workspace.cache("builds") is builds
    shutil.rmtree(tmp_path / "dreaming")
    assert hold(lambda: builds, "again").facts == {"key": "again"}
    assert (tmp_path / "dreaming").stat().st_mode & 0o777 == 0o700
