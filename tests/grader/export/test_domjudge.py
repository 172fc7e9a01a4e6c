"""An export works when it is imported, built and called as DOMjudge does.

The steps follow ImportProblemService.php, judgedaemon.main.php and testcase_run.sh of DOMjudge 9.0.
"""

import os
import posixpath
import subprocess
import tempfile
from pathlib import Path

import pytest
import yaml

from grader.export.scripts import Sources, output_validator_folder
from tests import packages
from tests.grader.export.test_any_task import CHECKERS, GRADED, export
from tests.packages import make
from tests.support import needs, slow, write

pytestmark = needs("g++")
ACCEPTED, REJECTED = 42, 43
DEFAULT_BUILDS = {
    ".c": "gcc -Wall -O2 -std=gnu11 {} -o run -lm",
    ".cpp": "g++ -Wall -O2 -std=gnu++20 {} -o run",
    ".py": """printf '#!/bin/sh\\npython3 "$(dirname "$0")/{}" "$@"' > run""",
}


def deploy(package, folder):
    """Import and build a package's output validator, and return the path of its `run`."""
    paths = sorted(path for path in (package / "output_validators").rglob("*") if path.is_file())
    assert all(path.is_relative_to(paths[0].parent) for path in paths), "multiple validators"
    chroot = folder / "chroot" / "build"
    for path in paths:  # the importer keeps neither folders nor permissions
        write(chroot / path.name, path.read_bytes())
    if not (chroot / "build").exists():
        # The judgedaemon takes the first source in readdir's order, so there must be no choice.
        [source] = [path for path in paths if path.suffix in DEFAULT_BUILDS]
        write(chroot / "build", "#!/bin/sh\n" + DEFAULT_BUILDS[source.suffix].format(source.name))
    (chroot / "build").chmod(0o755)
    subprocess.run(["./build"], cwd=chroot, check=True)
    run = chroot.rename(folder / "deployed") / "run"  # the validator runs outside the chroot
    run.chmod(0o755)
    return run


def compare(package, run, error):
    """Return the validator's exit code for an output that is off by `error` on the last case."""
    case = max((package / "data/secret").rglob("*.in"))
    answer = case.with_suffix(".ans").read_text()
    work = Path(tempfile.mkdtemp(dir=run.parents[1]))
    write(work / "testdata.in", case.read_bytes())
    write(work / "testdata.out", answer)
    (work / "feedback").mkdir()
    work.chmod(0o555)
    # The flags in testdata.yaml are never passed.
    flags = yaml.safe_load((package / "problem.yaml").read_text()).get("validator_flags", "")
    command = [run, "testdata.in", "testdata.out", "feedback/", *flags.split()]
    output = f"{int(answer) + error}\n".encode()
    done = subprocess.run(command, cwd=work, input=output, env={"PATH": os.environ["PATH"]})
    work.chmod(0o755)
    return done.returncode


def python_checker(protocol):
    settings = {"checker": "check.py", "checker_protocol": protocol}
    return packages.ioi_export() | {"check.py": CHECKERS[protocol], "dreaming.yaml": settings}


def kattis_validator(files):
    own = {f"output_validators/v/{name}": text for name, text in files.items()}
    return packages.kattis_legacy(validation="custom") | own


SAME_IN_C = """#include <stdio.h>
static int same(char *name) {
    long answer, output;
    fscanf(fopen(name, "r"), "%ld", &answer);
    return scanf("%ld", &output) == 1 && answer == output;
}"""
MAIN_IN_C = "\nint main(int count, char **words) { return same(words[2]) ? 42 : 43; }"
TASKS = {
    **{protocol: python_checker(protocol) for protocol in CHECKERS},
    "compiled": packages.italian(score_precision=1) | GRADED,
    "comparison": packages.ioi_export(),
    "one source": kattis_validator({"v.cpp": '#include "same.h"' + MAIN_IN_C, "same.h": SAME_IN_C}),
    "subfolders": kattis_validator(
        {
            "v.c": '#include "lib/all.h"' + MAIN_IN_C,
            "lib/all.h": '#include "same.h"',
            "lib/same.h": SAME_IN_C,
        }
    ),
    "modules": kattis_validator(
        {
            "main.py": "import sys, answers\n"
            "sys.exit(42 if answers.read(sys.argv[2]) == int(input()) else 43)",
            "answers.py": "def read(name): return int(open(name).read())",
        }
    ),
}


@pytest.mark.parametrize(
    "name", [name if name == "testlib" else pytest.param(name, marks=slow) for name in TASKS]
)
def test_domjudge_accepts_only_an_output_that_earns_all_the_points(name, tmp_path):
    package = export(make(tmp_path / "add", TASKS[name]), "kattis")
    run = deploy(package, tmp_path / "judgehost")
    assert [compare(package, run, error) for error in (0, 1, 2)] == [ACCEPTED, REJECTED, REJECTED]


@pytest.mark.parametrize(
    ("files", "has_script"),
    [
        ({"v.cpp": b'#include "v.h"', "v.h": b""}, False),
        ({"v.py": b""}, False),
        ({"v.cpp": b"#include <v.h>", "v.h": b""}, True),
        ({"v.cpp": b"", "part.cpp": b""}, True),
        ({"v.cpp": b"", "a/v.h": b"", "b/v.h": b""}, True),
        ({"v.pas": b""}, True),
    ],
)
def test_a_validator_gets_a_build_script_unless_domjudge_can_build_it(files, has_script):
    folder = output_validator_folder(Sources(files, ()))
    assert ("build" in folder) == has_script
    assert len({posixpath.basename(name) for name in folder}) == len(files) + has_script
