"""A fingerprint changes with everything that could change a result, and with nothing else."""

import os
from dataclasses import field

import pytest

from grader.common.cache import cache_key
from grader.common.fingerprints import fingerprint_value, list_file_sizes_and_times
from grader.common.frozen import frozen
from tests.support import write


@frozen
class Settings:
    get_resource_limit: int
    note: str = field(default="", compare=False)


def key_of(value):
    return cache_key(*fingerprint_value(value))


def test_different_values_have_different_keys():
    values = [1, "1", [[1], 2], [[1, 2]], [2, 1], [1, 2], {"a": 1}, {"a": 2}, {"b": 1}]
    values += [Settings(1), Settings(2), b"a", b"b"]
    assert len(set(map(key_of, values))) == len(values)
    assert cache_key("ab", "c") != cache_key("a", "bc")


def test_the_order_of_a_mapping_and_uncompared_fields_are_ignored():
    assert key_of({"a": 1, "b": 2}) == key_of({"b": 2, "a": 1})
    assert key_of(frozenset([0, 8])) == key_of(frozenset([8, 0]))
    assert key_of(Settings(1, "a")) == key_of(Settings(1, "b"))


@pytest.mark.parametrize(
    "change",
    [
        lambda path: path.write_text("two"),
        lambda path: path.chmod(0o755),
        lambda path: path.rename(path.with_name("other")),
        lambda path: path.rename(path.parent.with_name("file")),
    ],
    ids=["content", "mode", "name", "subfolder"],
)
def test_a_folder_is_identified_by_its_files_and_not_by_its_location(change, tmp_path):
    files = [write(tmp_path / parent / "task/inner/file", "one") for parent in "ab"]
    assert key_of(tmp_path / "a/task") == key_of(tmp_path / "b/task")
    change(files[0])
    assert key_of(tmp_path / "a/task") != key_of(tmp_path / "b/task")


def test_stamps_list_each_file_once_and_skip_bytecode(tmp_path):
    files = [write(tmp_path / name, "abc") for name in ("a.py", "inner/b.py")]
    write(tmp_path / "__pycache__/a.pyc", "")
    (tmp_path / "inner/loop").symlink_to(tmp_path)
    os.utime(files[0], ns=(1, 2))
    expected = [(str(path), 3, path.stat().st_mtime_ns, path.stat().st_ctime_ns) for path in files]
    assert list_file_sizes_and_times(str(tmp_path)) == expected
    assert list_file_sizes_and_times(str(files[0])) == expected[:1]
