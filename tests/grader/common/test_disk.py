"""When a disk fills up, each command gives either the true result or an error that says so."""

import errno
import json
import os
import re
import resource
import shutil
import subprocess

import pytest

from grader.common.disk import converting_disk_full_errors
from grader.common.errors import NoSpaceError
from grader.system.host import system
from tests.packages import make
from tests.support import (
    DREAMING,
    SAMPLE,
    dreaming,
    end_to_end,
    grade,
    needs,
    needs_mounts,
    slow,
    under_ulimit,
    write,
)

KIB = 1024
COUNT = '#include <stdio.h>\nint main(){int n;scanf("%d",&n);while(n--)printf("%d\\n",n);}'
# Python ignores SIGXFSZ, and this program ignores that its writes fail.
QUIET = """import os
text = "".join(f"{n}\\n" for n in reversed(range(int(input())))).encode()
try:
    while text: text = text[os.write(1, text):]
except OSError: pass"""
CHECKER = "import sys\nprint(int(open(sys.argv[2]).read() == open(sys.argv[3]).read()))"
LARGE = 250_000  # numbers, or 1.6 MB
COMMANDS = {
    "grade": "grade t count.c quiet.py --json",
    "archive": "grade t.tar.gz quiet.py --json",
    "zip": "grade t.zip quiet.py --json",
    "generated": "grade made count.c --json",
    "class": "grade t --class class --json",
    "run": "run quiet.py large --tests t",
    "verify": "verify made --json",
    "stress": "stress quiet.py --tests made --json",
    "inspect": "inspect t.tar.gz --json",
    "init": "init start --from t.zip",
    "built-in": "grade sample --json",
    "validate": "validate sample",
    "export": "export sample --format cms -o exported --force",
}
SIZES = [4, 64, 1100, 1700, 2400, 3000, 4000, 5000, 6500, 8000, 10_000, 64_000]  # in KiB


@pytest.fixture
def folder(tmp_path):
    answer = "".join(f"{n}\n" for n in reversed(range(LARGE)))
    tests = {"large.in": str(LARGE), "large.out": answer, "small.in": "2", "small.out": "1\n0\n"}
    make(tmp_path / "t", tests)
    shutil.make_archive(tmp_path / "t", "gztar", tmp_path, "t")
    shutil.make_archive(tmp_path / "t", "zip", tmp_path, "t")
    make(tmp_path / "class", {"ann.c": COUNT, "bo.py": QUIET})
    make(tmp_path / "sample", {"sample.in": SAMPLE, "sample.out": "18\n"})
    package = {
        "task.yaml": {
            "name": "n",
            "time_limit": 5,
            "memory_limit": 256,
            "infile": "",
            "outfile": "",
        },
        "gen/GEN": f"#ST: 100\n2\n{LARGE}",
        "gen/generator.py": "import sys; print(sys.argv[1])",
        "gen/validator.py": "pass",
        "check/checker.py": CHECKER,
        "sol/solution.py": QUIET,
    }
    make(tmp_path / "made", package)
    return make(tmp_path, {"count.c": COUNT, "quiet.py": QUIET})


def run_on_small_disk(folder, variables, options, command):
    """Run with the variables naming a small file system, which only this command sees."""
    small = folder / "small"
    small.mkdir(exist_ok=True)
    script = f'mount -t tmpfs -o {options} none "$0" && exec "$@"'
    env = os.environ | {"XDG_CACHE_HOME": str(folder / "cache")}
    return subprocess.run(
        ["unshare", "-rm", "sh", "-c", script, small, *DREAMING, *command.split()],
        env=env | dict.fromkeys(variables, str(small)),
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )


def checked_exit_code(done, cause):
    """Check that a command either succeeds, or names the `cause` and nothing else."""
    if done.returncode:
        assert done.returncode == 2, done.stdout + done.stderr
        assert re.fullmatch(rf"Error: {cause}[^][]*", done.stderr.splitlines()[-1]), done.stderr
    return done.returncode


@needs("gcc")
@needs_mounts
@slow
@pytest.mark.parametrize("variables", [["TMPDIR"], ["TMPDIR", "XDG_CACHE_HOME"]], ids=len)
@pytest.mark.parametrize("name", COMMANDS)
def test_a_disk_that_fills_gives_no_verdict_and_spoils_no_later_run(name, variables, folder):
    cause, codes = f"the temporary folder {folder}/small has too little room", []
    for size in SIZES:
        codes.append(
            checked_exit_code(
                run_on_small_disk(folder, variables, f"size={size}k", COMMANDS[name]), cause
            )
        )
        if not codes[-1]:
            break
    assert codes[-1] == 0
    assert 2 in codes or name in ("inspect", "validate", "export")  # which write little there


@needs_mounts
@slow
@pytest.mark.parametrize("files", [2, 4, 7, 10, 14, 18, 24, 30])
def test_a_disk_with_too_few_files_gives_no_verdict(files, folder):
    writes = "print(*range(int(input()))[::-1], sep='\\n', file=open('output.txt', 'w'))"
    write(folder / "file.py", writes)
    done = run_on_small_disk(folder, ["TMPDIR"], f"nr_inodes={files}", "grade t.zip file.py -j1")
    assert checked_exit_code(done, "the temporary folder") == 2 or files > 10


@needs_mounts
@slow
def test_a_cut_off_answer_is_not_stored(folder):
    assert run_on_small_disk(folder, ["TMPDIR"], "size=1500k", "grade made").returncode == 2
    whole = f"print(*range({LARGE} if int(input()) > 2 else 2)[::-1], sep='\\n')"
    env = {"XDG_CACHE_HOME": folder / "cache"}
    assert grade(folder / "made", write(folder / "whole.py", whole), env=env)["score"] == 100


@needs("gcc")
@needs_mounts
@slow
@pytest.mark.parametrize("options", ["size=4k", *(f"nr_inodes={n}" for n in range(2, 40, 4))])
def test_a_full_cache_is_as_good_as_a_read_only_one(options, folder):
    done = run_on_small_disk(folder, ["XDG_CACHE_HOME"], options, "grade made --class class --json")
    assert done.returncode == 0, done.stderr
    assert [student["score"] for student in json.loads(done.stdout)["students"]] == [100, 100]


@needs_mounts
@slow
@pytest.mark.parametrize(
    "command",
    [
        "init small/start",
        "gen small/tests",
        "export sample --format kattis -o small/dreaming",
        "grade t --class class --report small/pages",
        "grade t wrong.py --keep small/kept",
    ],
)
def test_a_full_destination_is_named(command, folder):
    write(folder / "wrong.py", "print(1)")
    assert (
        checked_exit_code(run_on_small_disk(folder, [], "size=4k", command), "cannot write small/")
        == 2
    )


@needs("gcc")
@slow
@pytest.mark.parametrize("name", COMMANDS)
def test_a_cap_on_file_size_gives_no_verdict(name, folder):
    # Python would store its own modules cut short.
    env = {"XDG_CACHE_HOME": folder / "cache", "PYTHONDONTWRITEBYTECODE": 1}
    for size in (0, 1, 8, 64, 512, 1500, 4096):
        cap = under_ulimit(resource.RLIMIT_FSIZE, size * KIB)
        done = dreaming(*COMMANDS[name].split(), cwd=folder, env=env, **cap)
        checked_exit_code(done, f"ulimit -f caps each file at {size:,} KiB")
    assert done.returncode == 0


@end_to_end
def test_a_full_standard_output_is_named(sample):
    with open("/dev/full", "wb") as full:
        command = [*DREAMING, "solve", sample / "sample.in"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert checked_exit_code(done, "cannot write standard output") == 2


@pytest.mark.parametrize(
    ("number", "place", "error", "message"),
    [
        (errno.ENOSPC, None, NoSpaceError, "the temporary folder"),
        (errno.EDQUOT, "pages", NoSpaceError, "cannot write pages"),
        (errno.EFBIG, "pages", NoSpaceError, "ulimit -f caps each file at 2 KiB"),
        (errno.EACCES, "pages", PermissionError, "unchanged"),
    ],
)
def test_only_a_lack_of_space_is_reported_as_one(number, place, error, message, monkeypatch):
    monkeypatch.setattr(system, "get_resource_limit", lambda name, **_: 2 * KIB)
    with pytest.raises(error, match=message), converting_disk_full_errors(place):
        raise OSError(number, "unchanged")
