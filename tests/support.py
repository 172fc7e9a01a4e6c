"""Running the command line, and skipping for tools that are missing."""

import json
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from grader.sandbox.bubblewrap import choose_isolation
from tests.in_process import run_in_process

ROOT = Path(__file__).parent.parent
TESTDATA = ROOT / "testdata"
SOLUTIONS = ROOT / "tests" / "solutions"
WRONG = SOLUTIONS / "wrong"
LOGIC_MISTAKES = [
    path for path in sorted(WRONG.iterdir()) if "Has a tiny counterexample" in path.read_text()
]
REFERENCE = ROOT / "dreaming_cli" / "task" / "resources" / "reference.cpp"
DREAMING = [sys.executable, "-m", "dreaming_cli"]
SAMPLE = b"12 8 2\n0 8 4\n8 2 2\n2 7 4\n5 11 3\n5 1 7\n1 3 1\n1 9 5\n10 6 3\n"
MIB = 1 << 20
TOOLS = {".c": "gcc", ".cpp": "g++", ".java": "javac", ".rs": "rustc"}
TOOLS |= dict.fromkeys((".pas", ".dpr", ".lpr"), "fpc")

PORTABLE = {"DREAMING_RUNNER": "portable"}  # the runner of Windows and macOS

END_TO_END = "DREAMING_TEST_END_TO_END"  # a variable that is set during tests with that mark

slow = pytest.mark.slow
alone = pytest.mark.alone
end_to_end = pytest.mark.end_to_end


def needs(*tools):
    missing = [tool for tool in tools if not shutil.which(tool)]
    return pytest.mark.skipif(bool(missing), reason=f"not on PATH: {', '.join(missing)}")


def matrix(names, quick=None):
    """Make a test parameter of each name. If `quick` names some, the others are slow.

    The name of a source needs its language's compiler.
    """
    assert set(quick or ()) <= set(names)
    parameters = []
    for name in names:
        marks = [] if quick is None or name in quick else [slow]
        if tool := TOOLS.get(os.path.splitext(name)[1].lower()):
            marks.append(needs(tool))
        parameters.append(pytest.param(name, marks=marks))
    return parameters


_sandbox = choose_isolation("auto")
needs_sandbox = pytest.mark.skipif(not _sandbox.launcher, reason=_sandbox.unavailable_reason)


def dreaming(*arguments, stdin=b"", env=None, cwd=None, **options):
    """Run the command line, and return the result with its output as text.

    The command gets a process of its own if the test is marked `end_to_end`, or if it needs
    another environment or other options of `subprocess.run`. A traceback always fails the test.
    """
    arguments = [str(argument) for argument in arguments]
    if env or options or END_TO_END in os.environ:
        env = os.environ | {name: str(value) for name, value in (env or {}).items()}
        options |= {"input": stdin, "capture_output": True, "env": env, "timeout": 1200}
        done = subprocess.run([*DREAMING, *arguments], cwd=cwd, **options)
    else:
        done = run_in_process(arguments, stdin, cwd)
    done.stdout, done.stderr = as_text(done.stdout), as_text(done.stderr)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def as_text(printed):
    return printed.decode().replace(os.linesep, "\n")


def on_a_terminal(*arguments, **env):
    screen, terminal = os.openpty()
    env = {**os.environ, "TERM": "xterm", "NO_COLOR": "", **env}
    with subprocess.Popen([*DREAMING, *arguments], stdout=terminal, stderr=terminal, env=env):
        os.close(terminal)
        shown = b""
        try:
            while block := os.read(screen, 4096):
                shown += block
        except OSError:  # how Linux reports the end
            os.close(screen)
    return shown.decode()


def grade(*arguments, **options):
    """Return the JSON of the one solution that is graded."""
    done = dreaming("grade", *arguments, "--json", **options)
    assert done.returncode in (0, 1), done.stderr
    [solution] = json.loads(done.stdout)["solutions"]
    assert done.returncode == (solution["verdict"] != "AC")
    return solution


def grade_each(tests, sources, *arguments, **options):
    """Write `sources` beside `tests` and grade them in one go. The JSON of each, by its name."""
    paths = [write(tests.parent / name, source) for name, source in sources.items()]
    done = dreaming("grade", tests, *paths, *arguments, "--json", **options)
    assert done.returncode in (0, 1), done.stderr
    return dict(zip(sources, json.loads(done.stdout)["solutions"], strict=True))


def verdicts(solutions):
    return [solution["verdict"] for solution in solutions.values()]


def refusal(*arguments, **options):
    """Return the message of a command that must exit 2 with no result."""
    done = dreaming(*arguments, **options)
    assert (done.returncode, done.stdout) == (2, ""), done.stderr
    return done.stderr


def earned(solution):
    return [subtask["id"] for subtask in solution["subtasks"] if subtask["earned"]]


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def write_script(path, content):
    write(path, content).chmod(0o755)
    return path


def c_program(body, before=""):
    """Make a C program that runs `body` and then prints the sample's answer."""
    headers = "stdio stdlib string signal time unistd pthread fcntl sys/wait sys/stat"
    includes = "".join(f"#include <{header}.h>\n" for header in headers.split())
    helpers = """
        static void *touch(size_t mebibytes) {
            volatile char *block = malloc(mebibytes << 20);
            for (size_t i = 0; i < mebibytes << 20; i += 4096) block[i] = 1;
            return (void *)block;
        }
        static void spin(double seconds) {
            struct timespec used;
            do clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
            while (used.tv_sec + used.tv_nsec / 1e9 < seconds);
        }
    """
    return f'{includes}{helpers}{before}\nint main() {{ {body}; puts("18"); }}\n'


def write_c(path, body, before=""):
    return write(path, c_program(body, before))


def copy_cases(folder, *patterns):
    folder.mkdir(parents=True, exist_ok=True)
    for pattern in patterns:
        for path in TESTDATA.glob(pattern):
            shutil.copy(path, folder)
    return folder


@cache
def pythons(oldest_minor):
    """List this interpreter, and those of pyenv from Python 3.`oldest_minor` on."""
    root = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    found = [
        str(path)
        for path in sorted(root.glob("versions/3.*/bin/python3"))
        if int(path.parts[-3].split(".")[1].rstrip("t-dev")) >= oldest_minor
    ]
    return [sys.executable, *found]


def under_ulimit(kind, soft, hard=None):
    """Return the options that start a command as a shell with that limit would."""
    import resource  # which tests/portable must do without

    return {"preexec_fn": lambda: resource.setrlimit(kind, (soft, soft if hard is None else hard))}


def _can_mount():
    command = ["unshare", "-rm", "true"]
    return shutil.which("unshare") and not subprocess.run(command, capture_output=True).returncode


needs_mounts = pytest.mark.skipif(not _can_mount(), reason="unshare cannot make a mount namespace")


def processes_naming(*texts):
    found = []
    for command_line in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            if all(str(text).encode() in command_line.read_bytes() for text in texts):
                found.append(command_line.parent.name)
        except OSError:
            continue
    return found
