"""No result is written over a file that the command reads."""

import pytest

from tests.packages import RIGHT, SMALL_ONLY, cases, italian, make, polygon, tps
from tests.support import dreaming, refusal, slow, write

BARE = cases("{}.in", "{}.out") | {"dreaming.yaml": "model: m.py\nvalidator: v.py", "m.py": RIGHT}
BARE |= {"v.py": "a, b = map(int, input().split())"}


@pytest.mark.parametrize(
    ("files", "name"),
    [
        (BARE, "dreaming.yaml"),
        (BARE, "2.out"),
        (BARE | {"points.csv": "1,10\n2,20\n3,70\n"}, "points.csv"),
        (tps(), "tests/mapping"),
        (italian(), "gen/GEN"),
        (polygon(), "problem.xml"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@slow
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
