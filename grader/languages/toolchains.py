"""Finding compilers and interpreters on PATH, and what a sandbox must show of them."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache

from grader.errors import GraderError, UnsupportedError
from grader.sandbox.mounts import software_around, software_under
from grader.sandbox.ulimits import with_address_cap

PYTHON_QUESTION = (
    "import sys; print('\\n'.join([sys.executable, sys.prefix,"
    " getattr(sys, 'base_prefix', sys.prefix), sys.version]))"
)

# By default a JVM reserves over a GiB for classes and code, and a quarter of memory for its heap.
SMALL_JVM = ("-XX:CompressedClassSpaceSize=64m", "-XX:ReservedCodeCacheSize=64m")
SMALL_JVM_TOOL = (*SMALL_JVM, "-Xmx512m", "-XX:+UseSerialGC")


@dataclass(frozen=True)
class Toolchain:
    """`identity` changes when the tool does. `path` holds the folders of the tools it calls."""

    executable: str
    label: str
    identity: str
    visible: tuple[str, ...]
    path: tuple[str, ...]
    arguments: tuple[str, ...] = ()

    @property
    def command(self) -> list[str]:
        return [self.executable, *self.arguments]


def find_tool(name: str, debian_package: str) -> str:
    found = shutil.which(name)
    if not found:
        raise UnsupportedError(
            f"{name} is not on PATH; install it (Debian: apt install {debian_package})"
        )
    return os.path.abspath(found)


def ask(*argv: str) -> str:
    """What a tool says about itself. Asked from "/", so that no project file can steer it."""
    try:
        reply = subprocess.run(
            argv, stdin=subprocess.DEVNULL, capture_output=True, cwd="/", timeout=60
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise GraderError(f"{argv[0]} does not work: {error}") from None
    text = os.fsdecode(reply.stdout or reply.stderr).strip()
    if reply.returncode:
        cause = text.partition("\n")[0] or f"exit code {reply.returncode}"
        raise GraderError(with_address_cap(f"{argv[0]} does not work: {cause}"))
    return text


def make_toolchain(
    executable: str,
    version: str,
    helpers: Iterable[str] = (),
    needs: Iterable[str] = (),
    name: str = "",
) -> Toolchain:
    """`helpers` are the other executables that a build calls."""
    tools = [executable, *helpers]
    try:
        status = os.stat(executable)
    except OSError as error:
        raise GraderError(f"{executable}: {error.strerror}") from None
    number = re.search(r"(?<![\w.-])\d+(\.\d+)+|^\d+", version)
    return Toolchain(
        executable,
        f"{name or os.path.basename(executable)} {number[0] if number else ''}".strip(),
        f"{executable} {status.st_size} {status.st_mtime_ns} {version}",
        (*(path for tool in tools for path in software_around(tool)), *needs),
        tuple(os.path.dirname(tool) for tool in tools),
    )


def binutils() -> list[str]:
    return [os.path.abspath(found) for found in map(shutil.which, ("as", "ld", "nm")) if found]


@cache
def python_toolchain(executable: str) -> Toolchain:
    reply = ask(executable, "-E", "-s", "-c", PYTHON_QUESTION).split("\n", 3)
    if len(reply) < 4:
        raise GraderError(f"{executable} does not answer as Python would")
    real, prefix, base_prefix, version = reply
    needs = [*software_under(prefix), *software_under(base_prefix)]
    name = "PyPy for Python" if "PyPy" in version else "Python"
    toolchain = make_toolchain(real, version, needs=needs, name=name)
    return replace(toolchain, label=f"{toolchain.label} ({real})")  # machines have several


@cache
def java_toolchain(executable: str) -> Toolchain:
    """For `java` or `javac`: the same tool in its runtime's own home."""
    name = os.path.basename(executable)
    for_runtime = "-J" if name == "javac" else ""
    flags = (*SMALL_JVM_TOOL, "-XshowSettings:properties", "-version")
    settings = ask(executable, *(for_runtime + flag for flag in flags))
    facts = dict(re.findall(r"(?m)^\s*java\.(home|runtime\.version) = (.*)$", settings))
    if len(facts) < 2:
        raise GraderError(f"{executable} does not answer as Java would")
    home = facts["home"].removesuffix("/jre") if for_runtime else facts["home"]
    return make_toolchain(os.path.join(home, "bin", name), facts["runtime.version"], name="Java")
