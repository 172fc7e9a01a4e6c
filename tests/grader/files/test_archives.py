"""Tar, 7z and zip archives are all read in the same way and with the same limits."""

import io
import shutil
import subprocess
import tarfile
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grader.common.errors import GraderError
from grader.files.archives import is_archive, read_archive, without_archive_ending
from grader.files.entries import Entry, entry_for_file
from grader.files.listing import Listing
from tests.classes import zipped
from tests.downloads import describe_subtasks as subtask_summary
from tests.library import load_task
from tests.packages import kattis_new, make
from tests.support import SAMPLE, dreaming, end_to_end, grade, needs, refusal, slow, write


def tar_bytes(members, compression=""):
    """Pack (name, bytes) pairs. A dict in place of the bytes sets the fields of the header."""
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode=f"w:{compression}") as archive:
        for name, content in members:
            header = tarfile.TarInfo(name)
            if isinstance(content, dict):
                for key, value in content.items():
                    setattr(header, key, value)
                archive.addfile(header)
            else:
                header.size = len(content)
                archive.addfile(header, io.BytesIO(content))
    return file.getvalue()


def unpack(path, scratch):
    return Listing(path, scratch).folder_on_disk("")


def read_tar(data, *limits):
    return read_archive(Entry("a.tar", "a.tar", lambda: io.BytesIO(data)), *limits)


def as_7z(folder, target):
    subprocess.run(["bsdtar", "-acf", target, "-C", folder, "."], check=True)
    return target


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        pytest.param("gztar", "a.tgz", marks=slow),
        pytest.param("xztar", "a.tar.xz", marks=slow),
        ("bztar", "a.TAR.BZ2"),
        ("zip", "a.kpp"),
    ],
)
def test_a_package_in_any_archive(kind, name, tmp_path):
    archive = shutil.make_archive(tmp_path / "made", kind, make(tmp_path / "add", kattis_new()))
    shutil.move(archive, tmp_path / name)
    packed, unpacked = (load_task(tmp_path / path, tmp_path) for path in (name, "add"))
    assert subtask_summary(packed) == subtask_summary(unpacked)
    assert [case.answer.read_text() for case in packed.cases] == ["3\n", "7\n", "1100\n"]


@slow
@needs("bsdtar")
def test_7z_is_graded_with_bsdtar_and_refused_without_it(tmp_path):
    folder = make(tmp_path / "t", {"1.in": SAMPLE, "1.out": "18"})
    archive = as_7z(folder, tmp_path / "t.7z")
    assert grade(archive)["verdict"] == "AC"
    assert "apt install libarchive-tools" in refusal("grade", archive, env={"PATH": str(folder)})


@needs("bsdtar")
def test_a_damaged_7z_is_refused(tmp_path):
    folder = make(tmp_path / "t", {"1.in": " ".join(map(str, range(9999)))})
    data = bytearray(as_7z(folder, tmp_path / "t.7z").read_bytes())
    data[500] ^= 0xFF
    with pytest.raises(GraderError, match="not a readable archive"):
        unpack(write(tmp_path / "t.7z", bytes(data)), tmp_path)


@end_to_end
def test_a_class_and_a_student_may_use_tar(sample, tmp_path):
    inner = tar_bytes([("a.py", b"input()\nprint(18)")], "xz")
    members = [("./ann/work.tar.xz", inner), ("./bo/b.py", b"input()\nprint(0)")]
    archive = write(tmp_path / "class.tar.gz", tar_bytes(members, "gz"))
    rows = dreaming("grade", sample, "--class", archive, "--csv", "-").stdout.splitlines()
    assert [row.split(",")[1:4:2] for row in rows[1:]] == [['"ann"', '"AC"'], ['"bo"', '"WA"']]


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ([("../x", b"")], "points outside"),
        ([("/x", b"")], "points outside"),
        ([("x", {"type": tarfile.SYMTYPE, "linkname": "/etc"})], "outside the archive"),
        ([("x", {"type": tarfile.LNKTYPE, "linkname": "/etc/passwd"})], "not in the archive"),
        ([("x", {"type": tarfile.FIFOTYPE})], "not a regular file"),
        ([("x" * (2 << 20), b"")], "too long"),
    ],
)
def test_unsafe_members_are_refused(members, words, tmp_path):
    with pytest.raises(GraderError, match=words):
        unpack(write(tmp_path / "a.tgz", tar_bytes(members, "gz")), tmp_path)


def test_a_size_past_the_limit_is_refused_before_it_is_read():
    header = tarfile.TarInfo("x")
    header.size = 2 << 30
    with pytest.raises(GraderError, match="over the limit of 1 GiB"):
        read_tar(header.tobuf(), 10, 8 << 30)
    with pytest.raises(GraderError, match="more than 2 files"):
        read_tar(tar_bytes([("x", b"")] * 3), 2, 100)


def test_links_in_a_tar_are_kept(tmp_path):
    links = [(k.decode(), {"type": k, "linkname": "a"}) for k in (tarfile.LNKTYPE, tarfile.SYMTYPE)]
    top = unpack(write(tmp_path / "a.tar", tar_bytes([("a", b"text"), *links])), tmp_path)
    assert [path.read_text() for path in top.iterdir()] == ["text"] * 3


@settings(max_examples=20, derandomize=True, deadline=None)
@given(
    st.dictionaries(st.text("abé語", min_size=1), st.binary(max_size=700), min_size=1, max_size=4),
    st.sampled_from(["", "gz", "xz", "bz2"]),
    st.floats(0, 1),
)
def test_a_tar_is_read_whole_or_refused(files, compression, share):
    def read(data):
        return {entry.path: entry.read_bytes() for entry in read_tar(data, 9, 9999)}

    data = tar_bytes(files.items(), compression)
    assert read(data) == files
    try:
        truncated = read(data[: int(len(data) * share)])
    except GraderError:
        return
    assert truncated == files


def test_the_last_copy_of_a_tar_archives_member_counts(tmp_path):
    members = [("a/x", b"old"), ("y", b""), ("./a/x", b"new")]
    top = unpack(write(tmp_path / "a.tgz", tar_bytes(members, "gz")), tmp_path)
    assert (top / "a/x").read_bytes() == b"new"


@pytest.mark.parametrize("kind", ["zip", "tar"])
def test_an_archive_may_reach_its_limits_but_not_pass_them(kind, tmp_path):
    files = {"a": b"123", "b": b"45"}
    path = tmp_path / f"a.{kind}"
    zipped(path, files) if kind == "zip" else write(path, tar_bytes(files.items()))
    assert [entry.size for entry in read_archive(entry_for_file(path), 2, 5)] == [3, 2]
    with pytest.raises(GraderError, match="more than 1 files"):
        read_archive(entry_for_file(path), 1, 5)
    with pytest.raises(GraderError, match="unpacks to over the limit"):
        read_archive(entry_for_file(path), 2, 4)


def test_a_hard_link_counts_towards_the_size_limit():
    data = tar_bytes([("a", b"123"), ("b", {"type": tarfile.LNKTYPE, "linkname": "a"})])
    assert [entry.read_bytes() for entry in read_tar(data, 9, 6)] == [b"123", b"123"]
    with pytest.raises(GraderError, match="unpacks to over the limit"):
        read_tar(data, 9, 5)


def test_a_damaged_header_is_not_mistaken_for_the_end_of_a_tar():
    data = bytearray(tar_bytes([("a", b"1"), ("b", b"2")]))
    data[1024] ^= 0xFF
    with pytest.raises(GraderError, match="a file header is damaged"):
        read_tar(bytes(data))
    with pytest.raises(GraderError, match="the end of the file is missing"):
        read_tar(bytes(data[:1024]))


def test_a_zip_with_two_files_at_one_path_is_refused(tmp_path):
    with pytest.raises(GraderError, match="contains a/x twice"):
        unpack(zipped(tmp_path / "a.zip", {"a/x": "1", "./a/x": "2"}), tmp_path)


def test_unpacking_keeps_modes_and_empty_folders_but_no_junk(tmp_path):
    members = [("run", {"mode": 0o755}), ("text", b""), ("empty", {"type": tarfile.DIRTYPE})]
    members += [(".timelimit", b"1"), (".hidden", b""), ("__MACOSX/text", b"")]
    top = unpack(write(tmp_path / "road.tar", tar_bytes(members)), tmp_path)
    assert top.name == "road"
    assert sorted(path.name for path in top.iterdir()) == [".timelimit", "empty", "run", "text"]
    assert [(top / name).stat().st_mode & 0o100 for name in ("run", "text")] == [0o100, 0]


def test_links_become_copies_on_a_system_without_symlinks(tmp_path, monkeypatch):
    def symlink(name, target):
        return name, {"type": tarfile.SYMTYPE, "linkname": target}

    def copy(path, target):
        (shutil.copytree if target.is_dir() else shutil.copy)(target, path)

    windows = SimpleNamespace(is_unix=False, to_legal_file_name=str, create_link=copy)
    monkeypatch.setattr("grader.files.unpack.system", windows)
    members = [symlink("e", "d"), symlink("d/b", "a"), ("d/a", b"text"), symlink("broken", "no")]
    top = unpack(write(tmp_path / "a.tar", tar_bytes(members)), tmp_path)
    assert ((top / "e/b").read_text(), (top / "e/b").is_symlink()) == ("text", False)
    assert sorted(path.name for path in top.iterdir()) == ["d", "e"]
    with pytest.raises(GraderError, match="outside the archive"):
        unpack(write(tmp_path / "b.tar", tar_bytes([symlink("x", "../y")])), tmp_path)


def test_an_office_document_is_not_an_archive(tmp_path):
    names = ("a.docx", "a.jar", "a.bin")
    assert [is_archive(zipped(tmp_path / name, {"x": ""})) for name in names] == [
        False,
        False,
        True,
    ]
    assert not is_archive(write(tmp_path / "text", "not packed"))


@pytest.mark.parametrize(("name", "stem"), [("a.TAR.gz", "a"), ("a.zip", "a"), ("a.gz", "a.gz")])
def test_an_archives_extension_is_removed_whole(name, stem):
    assert without_archive_ending(name) == stem
