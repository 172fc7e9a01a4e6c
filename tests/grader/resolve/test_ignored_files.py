import json
import shutil

import pytest

from tests.support import dreaming, end_to_end, grade, refusal, write, write_script

LEFTOVERS = [
    *("a.py:Zone.Identifier", "a.py\uf03aZone.Identifier", "__MACOSX/._a.py", "._a.py"),
    *("Thumbs.db", "a.py~", "#a.py#", ".a.py.swp", "a.bak", "__pycache__/a.pyc", "a.dSYM/x"),
    *("a.exe", "a.o", "A$1.class", "a.ppu", "a.cbp", ".vscode/tasks.json", "cmake-build-debug/x"),
]


def graded_names(*arguments):
    done = dreaming("grade", *arguments, "--json")
    return [solution["name"] for solution in json.loads(done.stdout)["solutions"]], done


@pytest.fixture
def folder(tmp_path):
    """A solution with two real binaries beside it."""
    source = write(tmp_path / "class" / "a.py", "print(18)")
    for name in ("a", "a.out"):
        shutil.copy(shutil.which("true"), source.with_name(name))
    return source.parent


def test_a_whole_folder_is_graded_without_its_leftovers(folder, sample):
    for name in LEFTOVERS:
        write_script(folder / name, "MZ")  # every file on a Windows disk is executable
    names, done = graded_names(sample, *folder.iterdir())
    assert (names, done.returncode) == (["a.py"], 0)
    [line] = [line for line in done.stderr.splitlines() if "no sandbox" not in line]
    assert f"and {len(LEFTOVERS) - 1} more" in line


@end_to_end
def test_a_binary_that_is_picked_out_is_graded(folder, sample):
    assert graded_names(sample, folder / "a.py", folder / "a.out")[0] == ["a.py", "a.out"]


def test_a_leftover_alone_a_typo_and_an_unknown_file_are_errors(folder, sample):
    assert "a.exe" in refusal("grade", sample, write(folder / "a.exe", "MZ"))
    for path in (folder / "typo.exe", write(folder / "bob.kt", "")):
        _, done = graded_names(sample, folder / "a.py", path)
        assert (done.returncode, path.name in done.stderr) == (2, True)


def test_leftovers_in_a_test_folder_are_no_cases(sample):
    for name in ("sample.in:Zone.Identifier", "#sample.in#", "~$sample.in", "task.in.1~"):
        write(sample / name, "junk")
    assert len(grade(sample, "--cmd", "echo 18")["cases"]) == 1
