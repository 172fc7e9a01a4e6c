"""What a solution can reach, and what is left behind."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import pytest

from grader.common.scratch import delete_folder_contents
from tests.library import judge
from tests.support import (
    DREAMING,
    SAMPLE,
    copy_cases,
    dreaming,
    end_to_end,
    grade,
    matrix,
    needs,
    needs_sandbox,
    processes_naming,
    refusal,
    slow,
    write,
    write_c,
    write_script,
)

NOBODY = 65534


def attempt(tmp_path, *statements):
    """Write a solution that prints 18 if every statement raises OSError, and 0 if none does."""
    source = f"""import socket
refused = 0
for statement in {statements!r}:
    try: exec(statement)
    except OSError: refused += 1
print(18 * refused // {len(statements)})"""
    return write(tmp_path / "attempt.py", source)


@needs_sandbox
def test_only_the_sandbox_keeps_files_and_the_network_out_of_reach(sample, tmp_path):
    write(tmp_path / "secret.txt", "private")
    with socket.create_server(("127.0.0.1", 0)) as server:
        solution = attempt(
            tmp_path,
            f"open('{sample}/sample.out')",
            f"open('{tmp_path}/secret.txt')",
            f"open('{tmp_path}/outside', 'w')",
            "open('../outside', 'w')",
            f"socket.create_connection({server.getsockname()!r})",
        )
        assert judge(sample, solution, sandbox="on")["verdict"] == "AC"
        [case] = judge(sample, solution, sandbox="off")["cases"]
    assert case["verdict"] == "WA"
    assert "expected 18, got 0" in case["detail"]


@needs_sandbox
def test_the_supervisor_and_the_build_cannot_be_changed(sample, tmp_path):
    statements = "open('/proc/1/mem', 'r+b')", "open(__file__, 'a')", "open('/dev/shm/x', 'w')"
    assert judge(sample, attempt(tmp_path, *statements), sandbox="on")["verdict"] == "AC"


@needs_sandbox
def test_the_answers_stay_hidden_inside_a_shared_folder(sample, tmp_path):
    secret = write(tmp_path / "secret.txt", "private")
    read_answer = attempt(tmp_path, f"open('{sample}/sample.out')")
    assert grade(sample, read_answer, "--share", tmp_path)["verdict"] == "AC"
    read_secret = attempt(tmp_path, f"open('{secret}')")
    assert grade(sample, read_secret, "--share", secret)["verdict"] == "WA"


def test_the_output_file_cannot_be_a_link_to_the_answer(sample, tmp_path):
    link = write(tmp_path / "a.py", f"import os; os.symlink('{sample}/sample.out', 'dreaming.out')")
    assert judge(sample, link)["verdict"] == "WA"


@needs("gcc")
@pytest.mark.parametrize(
    "path", ["cases/sample.out", pytest.param("{tmp}/cases/sample.out", marks=needs_sandbox)]
)
def test_a_build_cannot_include_the_answer(path, sample, tmp_path):
    body = f'int answer =\n#include "{path.format(tmp=tmp_path)}"\n'
    assert judge(sample, write_c(tmp_path / "a.c", body))["verdict"] == "CE"


@pytest.mark.parametrize("sandbox", ["auto", "off"])
def test_each_case_gets_a_fresh_folder_and_a_minimal_environment(
    sandbox, sample, tmp_path, monkeypatch
):
    monkeypatch.setenv("PRIVATE", "1")
    write(sample / "again.in", SAMPLE)
    write(sample / "again.out", "18")
    source = """import os
assert os.sched_getscheduler(0) & ~os.SCHED_RESET_ON_FORK != os.SCHED_FIFO
assert not os.path.exists("note") and "PRIVATE" not in os.environ
open("note", "w").close()
print(18)"""
    arguments = (sample, write(tmp_path / "a.py", source), "-j1", "--sandbox", sandbox)
    assert grade(*arguments)["verdict"] == "AC"


@needs_sandbox
def test_each_case_gets_an_empty_tmp_that_still_shows_shared_files(sample, tmp_path):
    write(sample / "again.in", SAMPLE)
    write(sample / "again.out", "18")
    note = f"/tmp/note-{os.urandom(8).hex()}"
    with tempfile.NamedTemporaryFile(dir="/tmp") as file:
        write(Path(file.name), "18")
        script = f"#!/bin/sh\ntest ! -e {note} && : > {note} && cat {file.name}"
        program = write_script(tmp_path / "program", script)
        assert grade(sample, program, "--share", file.name, "-j1")["verdict"] == "AC"
    assert not os.path.exists(note)


@slow
@needs_sandbox
@needs("gcc")
def test_each_case_gets_a_private_tmp_that_counts_towards_the_limits(sample, tmp_path):
    write(sample / "again.in", SAMPLE)
    write(sample / "again.out", "18")
    note = f"/tmp/note-{os.urandom(8).hex()}"
    body = f'if (!tmpfile() || fopen("{note}", "r") || !fopen("{note}", "w")) abort()'
    assert judge(sample, write_c(tmp_path / "a.c", body), jobs=1)["verdict"] == "AC"
    assert not os.path.exists(note)
    flood = "for i in range(999): open(f'/tmp/{i}', 'wb').write(bytes(1 << 20))"
    assert judge(sample, write(tmp_path / "a.py", flood), sandbox="on")["verdict"] == "OLE"


@slow
@needs_sandbox
def test_a_file_that_lies_in_tmp_itself_is_shown_to_every_case(sample):
    write(sample / "again.in", SAMPLE)
    write(sample / "again.out", "18")
    with tempfile.NamedTemporaryFile(dir="/tmp") as file:
        write(Path(file.name), "18")
        assert grade(sample, "--cmd", f"cat {file.name}", "-j1")["verdict"] == "AC"
        shared = ("--cmd", f"sh -c 'cat {file.name}'", "--share", "/tmp")
        assert grade(sample, *shared)["verdict"] == "AC"


@slow
@pytest.mark.parametrize("bwrap", [None, "#!/bin/sh\necho 'no namespaces' >&2; exit 1"])
def test_auto_falls_back_and_says_so_but_on_refuses(bwrap, sample, tmp_path):
    if bwrap:
        write_script(tmp_path / "bwrap", bwrap)
    env, cause = {"PATH": tmp_path}, "no namespaces" if bwrap else "apt install bubblewrap"
    assert json.loads(dreaming("grade", sample, "--json", env=env).stdout)["sandbox"] == "none"
    assert "No sandbox was used" in dreaming("grade", sample, env=env).stdout
    assert cause in refusal("grade", sample, "--sandbox", "on", env=env)


@slow
@pytest.mark.parametrize(
    "error",
    [
        "setting up uid map: Permission denied",
        "loopback: Failed RTM_NEWADDR: Operation not permitted",
    ],
)
def test_apparmors_refusal_comes_with_its_remedy(error, sample, tmp_path):
    write_script(tmp_path / "bwrap", f"#!/bin/sh\necho 'bwrap: {error}' >&2; exit 1")
    env = {"PATH": tmp_path}
    assert "bwrap-userns-restrict" in dreaming("grade", sample, env=env).stderr
    assert "bwrap-userns-restrict" in refusal("grade", sample, "--sandbox", "on", env=env)


@end_to_end
@pytest.mark.parametrize(
    "command",
    matrix(
        ["grade cases --json", "grade cases --csv -", "stress --from cases/sample.in"],
        quick=["grade cases --json"],
    ),
)
def test_the_lack_of_a_sandbox_is_reported_before_anything_runs(command, sample, tmp_path):
    log = tmp_path / "stderr"
    reader = write(tmp_path / "a.py", f"print(18 * ('no sandbox' in open('{log}').read()))")
    with log.open("w") as stderr:
        argv, env = [*DREAMING, *command.split(), reader], os.environ | {"PATH": str(tmp_path)}
        assert subprocess.run(argv, cwd=tmp_path, env=env, stderr=stderr).returncode == 0


@needs("gcc")
@end_to_end
@pytest.mark.parametrize(
    ("sandbox", "ending"),
    [
        pytest.param("on", signal.SIGINT, marks=needs_sandbox),
        ("off", signal.SIGTERM),
        *(pytest.param("on", end, marks=[needs_sandbox, slow]) for end in (None, signal.SIGTERM)),
        *(pytest.param("off", end, marks=slow) for end in (None, signal.SIGINT)),
    ],
)
def test_nothing_is_left_behind(ending, sandbox, tmp_path):
    cases = copy_cases(tmp_path / "cases", "edge-one-pair-*")
    source = write_c(tmp_path / "a.c", "if (!fork()) { setsid(); if (fork()) _exit(0); } sleep(99)")
    temporary, cache = tmp_path / "temporary", tmp_path / "cache"
    temporary.mkdir()
    limit = "20" if ending else "0.05"
    with subprocess.Popen(
        [*DREAMING, "grade", cases, source, "-j2", "--sandbox", sandbox, "--time-limit", limit],
        env=os.environ | {"TMPDIR": str(temporary), "XDG_CACHE_HOME": str(cache)},
        stdout=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        if ending:
            while len(processes_naming("/out/solution\0", cache)) < 4:
                assert process.poll() is None
                time.sleep(0.02)
            process.send_signal(ending)
        assert process.wait(30) == (130 if ending else 1)
    assert processes_naming(tmp_path) == []
    assert list(temporary.iterdir()) == []


def test_a_folder_deeper_than_the_path_and_recursion_limits_is_emptied(tmp_path):
    dig = "import os\nfor _ in range(1100): os.mkdir('deep'); os.chdir('deep')"
    subprocess.run([sys.executable, "-c", dig], cwd=tmp_path, check=True)
    delete_folder_contents(tmp_path)
    assert list(tmp_path.iterdir()) == []


@slow
@needs_sandbox
@needs("gcc", "/usr/bin/python3")
def test_an_ordinary_user_with_tools_under_their_home():
    with tempfile.TemporaryDirectory() as name:
        home = Path(name)
        for package in ("dreaming_cli", "grader", "click", "rich"):
            shutil.copytree(Path(find_spec(package).origin).parent, home / "site" / package)
        subprocess.run(["/usr/bin/python3", "-m", "venv", "--without-pip", home / "py"], check=True)
        write_script(home / "gcc/bin/gcc", '#!/bin/sh\nexec /usr/bin/gcc -DFROM_HOME=0 "$@"\n')
        write(home / "secret.txt", "private")
        copy_cases(home / "cases", "sample.*")
        write_c(home / "a.c", f'if (FROM_HOME || fopen("{home}/secret.txt", "r")) abort()')
        write(home / "b.py", f"import sys; print(18 * (sys.prefix == '{home}/py'))")
        write_c(home / "c.c", "for (int i = 0; i < 500; i++) if (!fork()) break; sleep(2)")
        as_user = {}
        if os.geteuid() == 0:
            as_user = {"user": NOBODY, "group": NOBODY, "extra_groups": []}
            subprocess.run(["chown", "-hR", f"{NOBODY}:{NOBODY}", home], check=True)
        env = {"HOME": name, "PYTHONPATH": f"{home}/site"}
        env["PATH"] = f"{home}/py/bin:{home}/gcc/bin:/usr/bin:/bin"
        command = "python3 -m dreaming_cli grade cases a.c b.py c.c --sandbox on --json"
        done = subprocess.run(command.split(), cwd=home, env=env, capture_output=True, **as_user)
    first, second, forker = json.loads(done.stdout)["solutions"]
    assert (first["verdict"], second["verdict"], forker["verdict"]) == ("AC", "AC", "RE")
