"""An archive and its unpacked folder give the same task, in every format."""

import os
import random
import shutil
import subprocess
import tarfile
import zipfile
from pathlib import Path

import pytest

from grader.common.errors import GraderError
from grader.common.fingerprints import fingerprint_value
from tests.library import load_task
from tests.packages import EVERY_FORMAT, make
from tests.support import needs, slow

JUNK = ("__MACOSX/._x", ".DS_Store", "Thumbs.db", ".git/HEAD", "notes.txt~", "żółć.txt")


def with_quirks(folder, rng):
    """Give a package some of what real ones have: junk, links, empty folders, and a lost file."""
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    for name in rng.sample(JUNK, rng.randrange(3)):
        make(rng.choice(files).parent, {name: "x"})
    for path in rng.sample(files, rng.randrange(3)):
        quirk = rng.choice(["link", "hard link", "executable", "empty folder", "lost", "CR LF"])
        kept = folder / f"kept-{files.index(path)}.data"
        if quirk == "link":
            path.symlink_to(os.path.relpath(path.rename(kept), path.parent))
        elif quirk == "hard link":
            os.link(path, kept)
        elif quirk == "executable":
            path.chmod(0o755)
        elif quirk == "empty folder":
            (path.parent / rng.choice(["empty", "prog", "secret", "subtasks"])).mkdir(exist_ok=True)
        elif quirk == "lost":
            path.unlink()
        else:
            path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))


def packed(folder, target, rng):
    """Pack a folder in one of the ways that people do, with its members in any order."""
    paths, kind = (
        sorted(folder.rglob("*")),
        rng.choice(["zip", "zip -y", "tar", "tar.gz", "tar.xz"]),
    )
    rng.shuffle(paths)
    archive = target / f"{folder.name}.{kind.split()[0]}"
    top = rng.choice([folder, folder.parent])
    if kind == "zip -y":
        subprocess.run(["zip", "-qry", archive, os.path.relpath(folder, top)], cwd=top, check=True)
    elif kind == "zip":
        with zipfile.ZipFile(archive, "w") as file:
            for path in paths:
                file.write(path, path.relative_to(top))
    else:
        with tarfile.open(archive, f"w:{kind[4:]}") as file:
            for path in paths:
                name = rng.choice(["", "./"]) + str(path.relative_to(top))
                file.add(path, name, recursive=False)
    return archive


def outcome(path, scratch):
    """Describe all that a score rests on, by the files' contents and not by their places."""
    try:
        task = load_task(path, scratch)
    except GraderError:
        return "refused"

    def content(file):
        return file.read_bytes() if file.is_file() else None

    return (
        (task.name, task.limits, task.subtasks, task.streams, task.type.name, task.assumed_keys),
        (task.scoring.max_score, task.scoring.rule, len(task.provenance.warnings)),
        [
            (
                case.name,
                case.subtasks,
                case.worth,
                case.checker_arguments,
                bool(case.missing_file_error),
            )
            for case in task.cases
        ],
        [(content(case.input), content(case.answer)) for case in task.cases],
        {role: content(code.main) for role, code in task.programs.items()},
        [(each.name, each.label, content(each.code.main)) for each in task.authors],
        list(fingerprint_value(task.rules.stubs)),
    )


@needs("zip")
@pytest.mark.parametrize("name", EVERY_FORMAT)
@slow
def test_an_archive_gives_what_its_folder_does(name, tmp_path):
    loaded = 0
    for seed in range(int(os.environ.get("SEEDS", 12))):
        rng, top = random.Random(f"{name} {seed}"), tmp_path / str(seed)
        folder = make(top / "unpacked/add", EVERY_FORMAT[name]())
        with_quirks(folder, rng)
        expected = outcome(folder, top)
        assert outcome(packed(folder, top, rng), top) == expected, seed
        loaded += expected != "refused"
    assert loaded > 5


@pytest.mark.parametrize("name", ["TPS", "Kattis legacy", "UOJ"])
def test_a_plain_zip_gives_what_its_folder_does(name, tmp_path):
    folder = make(tmp_path / "unpacked/add", EVERY_FORMAT[name]())
    archive = Path(shutil.make_archive(tmp_path / "add", "zip", folder))
    assert outcome(archive, tmp_path) == outcome(folder, tmp_path) != "refused"
