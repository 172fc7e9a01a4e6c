"""Listing folders, including the archives inside them."""

import bz2
import gzip
import io
import shutil
import subprocess
import zipfile

import pytest

from grader.common.errors import GraderError
from grader.files.entries import EntryKind, is_junk, read_bounded, walk_folder
from grader.files.listing import Listing, list_subfolders, read_named_file
from tests.classes import zipped
from tests.downloads import describe_subtasks, pairs, report_text
from tests.library import load_task
from tests.packages import kattis_new, make
from tests.support import SAMPLE, matrix, needs, write


def zipped_with_encoding(path, files, encoding):
    """Write a zip whose names have no encoding flag, as Windows and Debian's zip do."""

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
def test_zip_names_in_a_legacy_encoding_are_decoded(encoding, names, tmp_path):
    first, second = names.split()
    files = pairs("1 2", f"{first}/{{}}.in", f"{first}/{{}}.out")
    archive = zipped_with_encoding(
        tmp_path / "a.zip", files | pairs(f"{second}/3 {second}/4"), encoding
    )
    assert describe_subtasks(load_task(archive / first, tmp_path)) == "1:100=1,2"


@pytest.mark.parametrize(("ending", "compress"), [(".gz", gzip.compress), (".bz2", bz2.compress)])
@pytest.mark.parametrize("is_packed", [False, True])
def test_tests_may_each_be_compressed(ending, compress, is_packed, tmp_path):
    def load(name, files):
        packed = {path + ending: compress(text.encode()) for path, text in files.items()}
        top = (
            zipped(tmp_path / f"{name}.zip", packed) if is_packed else make(tmp_path / name, packed)
        )
        return load_task(top, tmp_path)

    assert describe_subtasks(load("a", pairs("1-01 1-02 2-01"))) == "1:50=1-01,1-02 2:50=2-01"
    [case] = load("b", {"1.in": SAMPLE.decode(), "1.out": "18"}).cases
    assert (case.read_input(), case.subtasks) == (SAMPLE, (5, 6))


def test_a_damaged_compressed_test_is_an_error(tmp_path):
    files = pairs("1 2") | {"3.in.gz": gzip.compress(b"3" * 99)[:-9], "3.out": "3"}
    with pytest.raises(GraderError, match=r"3\.in\.gz: "):
        load_task(make(tmp_path / "t", files), tmp_path)


@pytest.mark.parametrize("kind", matrix(["zip", "tar", "gztar", "xztar"], quick=["zip", "gztar"]))
@pytest.mark.parametrize("name", ["download", "tests.php", "folder/download"])
def test_an_archive_is_known_by_its_contents(kind, name, tmp_path):
    archive = shutil.make_archive(tmp_path / "made", kind, make(tmp_path / "add", kattis_new()))
    (tmp_path / "folder").mkdir()
    shutil.move(archive, tmp_path / name)
    assert load_task(tmp_path / name.partition("/")[0], tmp_path).provenance.format == "Kattis"


def patched(archive, offset, value):
    """Set one byte of each entry in a zip's central directory."""
    first, *entries = archive.read_bytes().split(b"PK\1\2")
    entries = [entry[:offset] + bytes([value]) + entry[offset + 1 :] for entry in entries]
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
    assert words in report_text(load_task(make(archive.parent, pairs("1 2")), tmp_path))


@needs("bsdtar")
def test_zstd_is_read_with_bsdtar_and_refused_without_it(tmp_path, monkeypatch):
    folder, archive = make(tmp_path / "t", pairs("1 2")), tmp_path / "t.tar.zst"
    subprocess.run(["bsdtar", "--zstd", "-cf", archive, "-C", folder, "."], check=True)
    assert describe_subtasks(load_task(archive, tmp_path)) == "1:100=1,2"
    monkeypatch.setenv("PATH", str(folder))
    with pytest.raises(GraderError, match=r"need the program bsdtar.*or unpack the archive"):
        load_task(archive, tmp_path)


def test_an_archives_directory_is_read_once(tmp_path, monkeypatch):
    archive, opened = zipped(tmp_path / "day.zip", pairs("a/1 a/2 b/1 b/2")), []
    open_zip = zipfile.ZipFile
    monkeypatch.setattr(zipfile, "ZipFile", lambda file: opened.append(file) or open_zip(file))
    assert (len(load_task(archive / "a", tmp_path).cases), len(opened)) == (2, 1)


@pytest.mark.parametrize("name", [".git", "._a", "a.cpp~", "Thumbs.db", "a.py:Zone.Identifier"])
def test_files_of_systems_and_editors_are_junk(name):
    assert is_junk(name)


@pytest.mark.parametrize("name", [".", "a.cpp", "bak", "a~b.in", "#1.in"])
def test_ordinary_files_are_not_junk(name):
    assert not is_junk(name)


def test_a_stream_may_reach_the_limit_but_not_pass_it():
    assert read_bounded(io.BytesIO(b"123"), "a", 3) == b"123"
    with pytest.raises(GraderError, match="a: over the limit"):
        read_bounded(io.BytesIO(b"1234"), "a", 3)


def test_a_walk_follows_only_top_level_links_and_enters_no_skipped_folder(tmp_path):
    top = make(tmp_path / "top", {"a/1": "", "skip/2": "", ".hidden": ""})
    (top / "near").symlink_to("a/1")
    (top / "a/deep").symlink_to("1")
    entries = walk_folder(top, 3, lambda path: path == "skip")
    assert {entry.path: entry.kind for entry in entries} == {
        "a": EntryKind.FOLDER,
        "skip": EntryKind.FOLDER,
        "a/1": EntryKind.FILE,
        "near": EntryKind.FILE,
        "a/deep": EntryKind.LINK,
    }
    with pytest.raises(GraderError, match="more than 3 files"):
        walk_folder(top, 3)


def test_a_listing_skips_tool_folders_loops_and_the_excluded_path(tmp_path):
    top = make(tmp_path / "top", dict.fromkeys(("10", "2", "a/1", "node_modules/x", "mine/1"), ""))
    (top / "a/loop").symlink_to(top)
    (top / "link").symlink_to("a")
    listing = Listing(top, tmp_path, "", str((top / "mine").resolve()))
    assert list(list_subfolders(listing, "", in_archives=False)) == ["a"]
    names = list(listing.files_under("").entries)
    assert names in (["2", "10", "a/1"], ["2", "10", "link/1"])


def test_archives_are_entered_only_on_request(tmp_path):
    top = make(tmp_path / "top", {"bad.zip": "not a zip"})
    zipped(top / "t.zip", {"d/1.in": "one", "d/.DS_Store": ""})
    listing = Listing(top, tmp_path)
    assert list(listing.files_under("").entries) == ["bad.zip", "t.zip"]
    files = listing.files_under("", in_archives=True)
    assert (list(files.entries), list(files.unreadable_archives)) == (["t.zip/d/1.in"], ["bad.zip"])
    assert list(list_subfolders(listing, "", in_archives=True)) == ["t.zip"]
    assert read_named_file(top / "t.zip/d/1.in", tmp_path) == b"one"


def test_archives_may_be_nested_three_deep(tmp_path):
    archive = nested(zipped(tmp_path / "tests.zip", pairs("3 4")), 2)
    assert describe_subtasks(load_task(archive, tmp_path)) == "1:100=3,4"


def test_a_folder_with_too_many_archives_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("grader.files.listing.MAX_ARCHIVES", 1)
    zipped(tmp_path / "a.zip", {"1": ""})
    assert list(Listing(tmp_path, tmp_path).files_under("", in_archives=True).entries) == [
        "a.zip/1"
    ]
    zipped(tmp_path / "b.zip", {"1": ""})
    with pytest.raises(GraderError, match="contains more than 1 archives"):
        Listing(tmp_path, tmp_path).files_under("", in_archives=True)
