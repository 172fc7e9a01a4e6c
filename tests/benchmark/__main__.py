import os
import platform
import shutil
import sys
import tempfile
from pathlib import Path

from tests.benchmark import (
    contest,
    generation,
    grade,
    grade_class,
    java_jit,
    practice,
    solve,
    start,
    stress,
    verify,
)

PARTS = {
    "solve": solve.run,
    "grade": grade.run,
    "start": start.run,
    "practice": practice.run,
    "class": grade_class.run,
    "contest": contest.run,
    "verify": verify.run,
    "generation": generation.run,
    "stress": stress.run,
    "java": java_jit.run,
}

chosen = sys.argv[1:] or list(PARTS)
if not set(chosen) <= set(PARTS):
    sys.exit(f"usage: python -m tests.benchmark [{'|'.join(PARTS)}]...")
if not shutil.which("time"):
    sys.exit("The benchmark needs GNU time (Debian: apt install time).")
print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
with tempfile.TemporaryDirectory() as scratch:
    os.environ["XDG_CACHE_HOME"] = f"{scratch}/cache"
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed copy has its bytecode
    for part in chosen:
        PARTS[part](Path(tempfile.mkdtemp(dir=scratch)))
