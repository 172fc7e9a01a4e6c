"""The cases of testdata/ for an installed copy, which makes them on first use."""

from pathlib import Path

from dreaming_cli import bundle
from grader.cache import Cache, CacheLease, cache_key
from grader.progress import Progress


def own_tests(scratch: Path, progress: Progress) -> CacheLease:
    def make(folder: Path) -> dict[str, object]:
        from dreaming_cli.task.generation.testdata import generate_files

        folder.mkdir()
        for name, content in generate_files(progress).items():
            (folder / name).write_bytes(content)
        return {}

    generators = (Path(__file__).parent / "generation").iterdir()
    sources = sorted(each.read_bytes() for each in generators if each.name.endswith(".py"))
    key = cache_key(*sources, *map(bundle.module_source, (*bundle.SOLVER_MODULES, "task/bounds")))
    return Cache("cases", scratch).hold(key, make)
