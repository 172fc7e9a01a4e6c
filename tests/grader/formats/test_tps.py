"""TPS source trees."""

from tests.library import load_files
from tests.packages import (
    tps,
)


def test_a_hook_of_tps_that_does_something_gets_a_warning(tmp_path):
    hook = "scripts/templates/pre_compile.sh"
    assert not load_files(tmp_path, tps() | {hook: "#!/bin/bash\nset -e\n"}).provenance.warnings
    assert (
        "we do not run it"
        in load_files(tmp_path, tps() | {hook: "sed -i 1d $1"}).provenance.warnings[0]
    )
