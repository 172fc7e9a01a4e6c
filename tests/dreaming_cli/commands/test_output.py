"""No result is written over a file that the command reads."""

import os
from io import BytesIO

import pytest

from dreaming_cli.commands.output import create_file, write_result
from tests.packages import RIGHT, SMALL_ONLY, cases, italian, make, polygon, tps
from tests.support import dreaming, refusal, slow, write

BARE = cases("{}.in", "{}.out") | {"dreaming.yaml": "model: m.py\nvalidator: v.py", "m.py": RIGHT}
BARE |= {"v.py": "a, b = map(int, input().split())"}


@pytest.mark.parametrize(
    ("files", "name"),
    [
        (BARE, "dreaming.yaml"),
        (BARE, "2.out"),
        pytest.param(BARE | {"points.csv": "1,10\n2,20\n3,70\n"}, "points.csv", marks=slow),
        pytest.param(tps(), "tests/mapping", marks=slow),
        (italian(), "gen/GEN"),
        pytest.param(polygon(), "problem.xml", marks=slow),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_of_the_task_is_spared(files, name, tmp_path):
    package, source = make(tmp_path / "add", files), write(tmp_path / "a.py", SMALL_ONLY)
    before = (package / name).read_bytes()
    for words in (
        ["grade", package, source, "--csv"],
        ["stress", source, "--tests", package, "-o"],
    ):
        assert "will not overwrite" in refusal(*words, package / name)
    assert (package / name).read_bytes() == before


@slow
def test_an_earlier_result_among_the_tests_is_replaced(tmp_path):
    package, source = make(tmp_path / "add", BARE), write(tmp_path / "a.py", SMALL_ONLY)
    for _ in range(2):
        assert dreaming("grade", package, source, "--csv", package / "scores.csv").returncode == 1
        stress = ["stress", source, "--tests", package, "--shrink-seconds", 0.1]
        assert dreaming(*stress, "-o", package / "found.txt").returncode == 1
    write(package / "found.txt", "600 700\n")
    assert "will not overwrite" in refusal(*stress, "-o", package / "found.txt")


def test_an_earlier_csv_is_replaced_and_keeps_its_permissions(sample):
    old_csv = write(sample / "scores.csv", "old")
    old_csv.chmod(0o640)
    assert dreaming("grade", sample, "--cmd", "echo 18", "--csv", old_csv).returncode == 0
    assert (old_csv.read_text("utf-8-sig")[:5], old_csv.stat().st_mode & 0o777) == ("rank,", 0o640)


def test_a_pipe_is_written_in_place(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_result(str(tmp_path / "pipe"), [b"a", b"b"])
        assert reader.read() == b"ab"


def test_a_new_file_that_fails_halfway_is_removed(tmp_path):
    source = BytesIO(b"text")
    source.close()
    with pytest.raises(ValueError, match="closed file"):
        create_file(tmp_path / "new", source)
    assert list(tmp_path.iterdir()) == []
