"""Every kind of archive is read as a zip is, within the same limits."""

import io
import shutil
import subprocess
import tarfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grader.common.errors import GraderError
from grader.files.archives import read_archive
from grader.files.entries import Entry
from grader.files.listing import Listing
from tests.library import judge_each
from tests.packages import SMALL_ONLY, kattis_new, make
from tests.support import SAMPLE, dreaming, grade, needs, refusal, slow, write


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
    [("gztar", "a.tgz"), ("xztar", "a.tar.xz"), ("bztar", "a.TAR.BZ2"), ("zip", "a.kpp")],
)
def test_a_package_in_any_archive(kind, name, tmp_path):
    made = shutil.make_archive(tmp_path / "made", kind, make(tmp_path / "add", kattis_new()))
    shutil.move(made, tmp_path / name)
    assert judge_each(tmp_path / name, {"a.py": SMALL_ONLY})["a.py"]["score"] == 35


@slow
@needs("bsdtar")
def test_7z_is_read_by_bsdtar_or_names_it(tmp_path):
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
def test_odd_members_are_refused(members, words, tmp_path):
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


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.dictionaries(st.text("abé語", min_size=1), st.binary(max_size=700), min_size=1, max_size=4),
    st.sampled_from(["", "gz", "xz", "bz2"]),
    st.floats(0, 1),
)
def test_a_tar_is_read_whole_or_refused(files, compression, share):
    def read(data):
        return {each.path: each.read() for each in read_tar(data, 9, 9999)}

    data = tar_bytes(files.items(), compression)
    assert read(data) == files
    try:
        found = read(data[: int(len(data) * share)])
    except GraderError:
        return
    assert found == files


def test_the_last_copy_of_a_tar_archives_member_counts(tmp_path):
    members = [("a/x", b"old"), ("y", b""), ("./a/x", b"new")]
    top = unpack(write(tmp_path / "a.tgz", tar_bytes(members, "gz")), tmp_path)
    assert (top / "a/x").read_bytes() == b"new"
