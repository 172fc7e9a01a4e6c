import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from grader.common.scratch import PREFIX, delete_folder_contents, scratch_folder
from tests.packages import RIGHT, italian, make
from tests.support import DREAMING, end_to_end, grade, write

SLEEPING_PROGRAM = "import time; time.sleep(100)"


@end_to_end
def test_a_later_run_removes_what_a_killed_one_left_and_nothing_else(sample, tmp_path):
    files = {name: text for name, text in italian().items() if "put/" not in name}
    files |= {
        "gen/GEN": "#ST: 100\n1",
        "gen/generator.py": SLEEPING_PROGRAM,
        "sol/solution.py": RIGHT,
    }
    tmp, cache = tmp_path / "tmp", tmp_path / "cache"
    others = [write(tmp / name / "notes", "mine") for name in ("grader-notes", "grader-abcd1234")]
    (tmp / f"{PREFIX}{0:016}").symlink_to(others[0].parent)
    before = sorted(os.listdir(tmp))
    env = {"TMPDIR": str(tmp), "XDG_CACHE_HOME": str(cache)}

    def temporary_files():
        return sorted({*os.listdir(tmp)} - {*before}), list(cache.glob("*/tests/**/*out"))

    command = [*DREAMING, "grade", make(tmp_path / "package", files)]
    with subprocess.Popen(command, env=os.environ | env) as running:
        try:
            while running.poll() is None and not all(temporary_files()):
                time.sleep(0.02)
            in_use = temporary_files()
            assert grade(sample, env=env)["verdict"] == "AC"
            assert temporary_files() == in_use
        finally:
            running.kill()
    assert all(temporary_files())
    assert grade(sample, env=env)["verdict"] == "AC"
    assert temporary_files() == ([], [])
    assert sorted(os.listdir(tmp)) == before
    assert [path.read_text() for path in others] == ["mine", "mine"]


def test_folders_that_are_made_side_by_side_spare_each_other(tmp_path):
    def use(number):
        with scratch_folder(tmp_path) as folder:
            (folder / "own").write_text(str(number))
            return int((folder / "own").read_text())

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(use, range(400))) == list(range(400))
    assert not os.listdir(tmp_path)


def test_emptying_keeps_only_the_named_entries_at_the_top(tmp_path):
    for name in ("kept", "other", "inner/kept"):
        write(tmp_path / name, "")
    delete_folder_contents(tmp_path, keep=["kept"])
    assert os.listdir(tmp_path) == ["kept"]


@pytest.mark.parametrize("damage", ["missing", "a file", "a link", "read-only"])
def test_emptying_restores_a_damaged_folder_and_follows_no_link(damage, tmp_path):
    folder, users_file = tmp_path / "folder", write(tmp_path / "mine/notes", "")
    users_file.parent.chmod(0o700)
    if damage == "a file":
        folder.touch(0o700)
    elif damage == "a link":
        folder.symlink_to(users_file.parent)
    elif damage == "read-only":
        folder.mkdir(0o500)
    delete_folder_contents(folder)
    assert (folder.lstat().st_mode, os.listdir(folder)) == (0o40700, [])
    assert users_file.exists()
