"""Kattis's data/ folder and its cases."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from grader.formats.package import Package
from grader.formats.parsers import MAX_DEPTH
from grader.task.task import Case
from grader.text import natural_key

MAX_CASES = 20_000
GENERATORS = {
    "generators/generators.yaml": "bt generate",
    "data/generator.sh": "data/generator.sh",
    "data/gen.sh": "data/gen.sh",
}


@dataclass
class Cases:
    """Collects the cases. Links to one case make one, unless it is judged differently in each."""

    package: Package
    flags: tuple[str, ...]
    all: list[Case] = field(default_factory=list)
    indexes: dict[str, int] = field(default_factory=dict)
    _visits: int = 0
    _known: dict[tuple[object, ...], int] = field(default_factory=dict)

    @property
    def remedy(self) -> str:
        command = next((run for file, run in GENERATORS.items() if self.package.has(file)), None)
        return f"make the tests with {command}" if command else "download the whole package again"

    def names_in(self, folder: str) -> list[str]:
        """List a folder's cases and its subfolders, ending in "/", in the order of judging."""
        if folder.count("/") > MAX_DEPTH or len(self.indexes) > MAX_CASES:
            self.package.refuse(f"data/ is over {MAX_DEPTH} levels deep, or {MAX_CASES:,} cases")
        self._visits += 1
        if self._visits > MAX_CASES:
            self.package.refuse("data/ has too many folders, or links that lead in a circle")
        found = set()
        for name in self.package.names_in(f"data/{folder}"):
            stem, _, suffix = name.rpartition(".")
            if self.package.has_folder(f"data/{folder}/{name}"):
                if suffix != "files":
                    found.add(f"{name}/")
            elif suffix in ("in", "ans"):
                found.add(stem)
        return sorted(found, key=lambda name: name[:-1] if name.endswith("/") else f"{name}.in")

    def add(
        self,
        name: str,
        subtask: int,
        flags: Sequence[str],
        arguments: Sequence[str],
        worth: float | None,
    ) -> int:
        """Add a case and return its index. `name` is its path from data/, without a suffix."""
        package, stem = self.package, f"data/{name}"
        input_file, answer = (package.test_file(stem + end, self.remedy) for end in (".in", ".ans"))
        files: Path | None = None
        if package.has_folder(f"{stem}.files"):
            for each in package.files_under(f"{stem}.files"):
                package.test_file(f"{stem}.files/{each}", self.remedy)
            files = package.path(f"{stem}.files")
        flags, arguments = (*self.flags, *flags), tuple(arguments)
        key = (input_file, answer, flags, arguments, files, worth)
        index = self.indexes[name] = self._known.setdefault(key, len(self.all))
        if index == len(self.all):
            location = package.where(f"{stem}.in")
            self.all.append(
                Case(name, location, input_file, answer, (), worth, flags, arguments, files)
            )
        case = self.all[index]
        self.all[index] = replace(case, subtasks=tuple(sorted({*case.subtasks, subtask})))
        return index

    def groups_of_secret(self) -> list[str]:
        """List the subfolders of data/secret, if it holds nothing else."""
        names = self.names_in("secret")
        groups = [f"secret/{name[:-1]}" for name in names if name.endswith("/")]
        return sorted(groups, key=natural_key) if len(groups) == len(names) else []

    def refuse_empty(self, folder: str) -> None:
        self.package.refuse(f"data/{folder} has no test; {self.remedy}")
