"""TPS source trees."""

import pytest

from tests.library import judging_error, load_files, load_package
from tests.packages import RIGHT, make, tps
from tests.support import needs, refusal, slow, write


def test_a_hook_of_tps_that_does_something_gets_a_warning(tmp_path):
    hook = "scripts/templates/pre_compile.sh"
    assert not load_files(tmp_path, tps() | {hook: "#!/bin/bash\nset -e\n"}).provenance.warnings
    assert (
        "we do not run it"
        in load_files(tmp_path, tps() | {hook: "sed -i 1d $1"}).provenance.warnings[0]
    )


def without_its_submodule(tmp_path, files, folder):
    package = make(tmp_path / "add", files)
    (package / folder / "testlib.h").symlink_to("../../tps/testlib.h")
    return package


@pytest.mark.parametrize("listing", ["gen/data", "gen/data.py"])
def test_a_task_loads_without_its_submodule_but_makes_no_tests(listing, tmp_path):
    files = {name: text for name, text in tps().items() if not name.startswith("tests/")}
    data = "".join(f"@subtask {name}\ngen 1\n" for name in ("samples", "small", "large"))
    files[listing] = data if listing == "gen/data" else f"print('''{data}''')"
    files |= {"gen/gen.cpp": '#include "testlib.h"', "solution/a.py": RIGHT}
    files["solutions.json"] = {"a.py": {"verdict": "model_solution"}}
    package = without_its_submodule(tmp_path, files, "gen")
    task = load_package(package, tmp_path)
    assert [subtask.points for subtask in task.subtasks] == [0, 35, 65]
    [warning] = task.provenance.warnings
    assert "gen/testlib.h is a link to ../../tps/testlib.h, which is absent" in warning
    assert "run git submodule update" in judging_error(package)


@slow
@needs("g++")
def test_a_checker_without_its_submodule_gives_no_verdict(tmp_path):
    files = tps(has_checker=True) | {"checker/checker.cpp": '#include "testlib.h"\nint main() {}'}
    package = without_its_submodule(tmp_path, files, "checker")
    assert "run git submodule update" in refusal("grade", package, write(tmp_path / "a.py", RIGHT))
