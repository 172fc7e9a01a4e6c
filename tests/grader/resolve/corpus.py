"""The corpus in layouts/: reading a layout, writing its files, and describing a command's plan.

A layout is a text file such as this one:

    # What the layout shows.
    names: road                  the words that may be renamed without changing the plan
    road/{1,2}.{in,out}          files, oldest first; each holds its own path unless given a text
    road/points.txt = 1 30\\n2 70
    $ grade road mine.py         a command, and below it the plan that it must have
      task road: bare tests

A path through NAME.zip is a member of that archive. A text of @sample is Dreaming's sample input.
"""

import io
import os
import random
import re
import shlex
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path

import pytest

from tests.support import SAMPLE, slow, write

FOLDER = Path(__file__).parent / "layouts"
TEXTS = {
    "@sample": SAMPLE.decode(),
    "@checker": "import sys\nprint(int(open(sys.argv[2]).read() == open(sys.argv[3]).read()))",
    "@empty": "",
}
PROGRAMS = {".py": "print('{}')", ".cpp": "int main() {{}} // {}", ".c": "int main() {{}} // {}"}
FIRST_MTIME = 1_700_000_000


@dataclass(frozen=True)
class Layout:
    name: str
    names: tuple  # of the tasks, sources and students that may be renamed
    files: dict  # the text of each file, by its path
    plans: dict  # the expected lines, by the command

    def renamed(self, old, new):
        """Rename a word in every path and command. The files keep their texts."""
        word = re.compile(rf"(?i)(?<![^\W\d_]){re.escape(old)}(?![^\W\d_])")
        return replace(
            self,
            files={word.sub(new, path): text for path, text in self.files.items()},
            plans={
                shlex.join(word.sub(new, argument) for argument in shlex.split(command)): lines
                for command, lines in self.plans.items()
            },
        )

    def write(self, folder):
        for number, (path, content) in enumerate(_packed(self.files).items()):
            os.utime(write(folder / path, content), (FIRST_MTIME + 60 * number,) * 2)
        return folder


def _packed(files):
    """Replace the members of each archive with the archive's bytes."""
    packed, archives = {}, {}
    for path, text in files.items():
        archive, _, member = path.partition(".zip/")
        if member:
            archives.setdefault(f"{archive}.zip", {})[member] = text
        else:
            packed[path] = text
    for path, members in archives.items():
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for member, content in _packed(members).items():
                archive.writestr(zipfile.ZipInfo(member), content)
        packed[path] = buffer.getvalue()
    return packed


def expand(pattern):
    """Expand {a,b} and {1..3} as a shell does."""
    braces = re.search(r"\{([^{}]*)\}", pattern)
    if not braces:
        return [pattern]
    ends = re.fullmatch(r"(\d+)\.\.(\d+)", braces[1])
    choices = range(int(ends[1]), int(ends[2]) + 1) if ends else braces[1].split(",")
    before, after = pattern[: braces.start()], pattern[braces.end() :]
    return [path for choice in choices for path in expand(f"{before}{choice}{after}")]


def _files_on(line):
    patterns, has_text, text = line.partition(" = ")
    for path in (path for pattern in shlex.split(patterns) for path in expand(pattern)):
        if has_text:
            yield path, TEXTS.get(text, text.replace("\\n", "\n") + "\n")
        else:
            yield path, PROGRAMS.get(os.path.splitext(path)[1].lower(), "{}").format(path) + "\n"


def read_layout(path):
    names, files, plans = (), {}, {}
    for line in path.read_text(encoding="utf-8").splitlines():
        if line.startswith("names: "):
            names = tuple(line.split()[1:])
        elif line.startswith("$ "):
            expected = plans[line[2:]] = []
        elif line.startswith("  "):
            expected.append(line[2:])
        elif line and not line.startswith("#"):
            files.update(_files_on(line))
    return Layout(path.stem, names, files, plans)


def with_quick_sample(values, count, ids=None):
    """Return test parameters of which a seeded sample is quick, and the rest are slow."""
    quick = set(random.Random(count).sample(range(len(values)), count))
    names = ids or [value.name for value in values]
    return [
        pytest.param(value, id=names[index], marks=() if index in quick else slow)
        for index, value in enumerate(values)
    ]


def all_layouts():
    return [read_layout(path) for path in sorted(FOLDER.glob("*.txt"))]
