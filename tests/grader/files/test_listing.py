"""The one listing of folders and the archives in them."""

import bz2
import gzip
import shutil
import subprocess
import zipfile

import pytest

from grader.common.errors import GraderError
from tests.classes import zipped
from tests.downloads import members, pairs, said
from tests.library import load_task
from tests.packages import kattis_new, make
from tests.support import SAMPLE, needs, refusal, write


def zipped_in(path, files, encoding):
    """Pack names with no mark of their encoding, as Windows and Debian's zip do."""

    class Member(zipfile.ZipInfo):
        def _encodeFilenameFlags(self):
            return self.filename.encode(encoding), 0

    with zipfile.ZipFile(path, "w") as archive:
        for name, text in files.items():
            archive.writestr(Member(name), text)
    return path


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("utf-8", "Сумма Дерево"), ("cp866", "Сумма Дерево"), ("gbk", "最大公约数 数字游戏")],
)
def test_a_task_is_named_in_its_authors_letters(encoding, names, tmp_path):
    first, second = names.split()
    files = pairs("1 2", f"{first}/{{}}.in", f"{first}/{{}}.out")
    archive = zipped_in(tmp_path / "a.zip", files | pairs(f"{second}/3 {second}/4"), encoding)
    assert members(load_task(archive / first, tmp_path)) == "1:100=1,2"


@pytest.mark.parametrize(("ending", "compress"), [(".gz", gzip.compress), (".bz2", bz2.compress)])
@pytest.mark.parametrize("is_packed", [False, True])
def test_tests_may_each_be_compressed(ending, compress, is_packed, tmp_path):
    def load(name, files):
        packed = {path + ending: compress(text.encode()) for path, text in files.items()}
        top = (
            zipped(tmp_path / f"{name}.zip", packed) if is_packed else make(tmp_path / name, packed)
        )
        return load_task(top, tmp_path)

    assert members(load("a", pairs("1-01 1-02 2-01"))) == "1:50=1-01,1-02 2:50=2-01"
    [case] = load("b", {"1.in": SAMPLE.decode(), "1.out": "18"}).cases
    assert (case.read_input(), case.subtasks) == (SAMPLE, (5, 6))


def test_a_damaged_compressed_test_is_an_error(tmp_path):
    files = pairs("1 2") | {"3.in.gz": gzip.compress(b"3" * 99)[:-9], "3.out": "3"}
    with pytest.raises(GraderError, match=r"3\.in\.gz: "):
        load_task(make(tmp_path / "t", files), tmp_path)


@pytest.mark.parametrize("kind", ["zip", "tar", "gztar", "xztar"])
@pytest.mark.parametrize("name", ["download", "tests.php", "folder/download"])
def test_an_archive_is_known_by_its_contents(kind, name, tmp_path):
    made = shutil.make_archive(tmp_path / "made", kind, make(tmp_path / "add", kattis_new()))
    (tmp_path / "folder").mkdir()
    shutil.move(made, tmp_path / name)
    assert load_task(tmp_path / name.partition("/")[0], tmp_path).provenance.format == "Kattis"


def patched(archive, offset, value):
    """Set a byte in each member's entry in the directory."""
    first, *entries = archive.read_bytes().split(b"PK\1\2")
    entries = [each[:offset] + bytes([value]) + each[offset + 1 :] for each in entries]
    return write(archive, b"PK\1\2".join([first, *entries]))


def nested(archive, depth):
    for _ in range(depth):
        zipped(archive, {"inner.zip": archive.read_bytes()})
    return archive


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda archive: patched(archive, 6, 9), "such as Deflate64"),
        (lambda archive: patched(archive, 4, 1), "is encrypted"),
        (lambda archive: nested(archive, 3), "inside 3 other archives"),
    ],
)
def test_an_archive_that_we_cannot_open_is_named_with_advice(spoil, words, tmp_path):
    (tmp_path / "t").mkdir()
    archive = spoil(zipped(tmp_path / "t/tests.zip", pairs("3 4")))
    for path in (archive, archive.parent):
        with pytest.raises(GraderError, match=rf"tests\.zip.*{words}.*; unpack it"):
            load_task(path, tmp_path)
    assert words in said(load_task(make(archive.parent, pairs("1 2")), tmp_path))


@needs("bsdtar")
def test_zstd_is_read_by_bsdtar_or_named(tmp_path):
    folder, archive = make(tmp_path / "t", pairs("1 2")), tmp_path / "t.tar.zst"
    subprocess.run(["bsdtar", "--zstd", "-cf", archive, "-C", folder, "."], check=True)
    assert members(load_task(archive, tmp_path)) == "1:100=1,2"
    assert "or unpack the archive" in refusal("inspect", archive, env={"PATH": str(folder)})


def test_an_archives_directory_is_read_once(tmp_path, monkeypatch):
    archive, opened = zipped(tmp_path / "day.zip", pairs("a/1 a/2 b/1 b/2")), []
    open_zip = zipfile.ZipFile
    monkeypatch.setattr(zipfile, "ZipFile", lambda file: opened.append(file) or open_zip(file))
    assert (len(load_task(archive / "a", tmp_path).cases), len(opened)) == (2, 1)
