"""The differences of macOS, simulated on this system."""

import os

import psutil
import pytest

from grader.common.errors import GraderError
from grader.formats.package import EMPTY_TASK
from grader.languages import languages_for
from grader.languages.build_cache import build_program
from grader.languages.build_folder import RuntimeChecks
from grader.sandbox.bubblewrap import choose_isolation
from grader.sandbox.workspace import Workspace
from grader.system.host import system
from grader.system.measurement import Measurement
from grader.system.unix import Mac
from grader.task.programs import ProgramFiles
from tests.support import needs, write, write_script

STACK_REFUSAL = """Traceback (most recent call last):
  File "solution.py", line 2, in <module>
    resource.setrlimit(resource.RLIMIT_STACK, (1 << 28, -1))
ValueError: current limit exceeds maximum limit
"""


def test_free_memory_is_estimated_if_psutil_cannot_read_it(monkeypatch):
    def fail():
        raise RuntimeError("host_statistics64(HOST_VM_INFO64) syscall failed")

    monkeypatch.setattr(psutil, "virtual_memory", fail)
    assert (
        0
        < Mac().available_memory_bytes()
        < os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    )


def test_pythons_refused_stack_limit_is_the_machines_fault(monkeypatch, tmp_path):
    monkeypatch.setattr("grader.languages.python.system", Mac())
    [python] = languages_for(tmp_path / "a.py")
    python.raise_if_machine_fault(Measurement(exit_code=1), "ValueError: something else")
    with pytest.raises(GraderError, match="cannot do on macOS"):
        python.raise_if_machine_fault(Measurement(exit_code=1), STACK_REFUSAL)


@needs("gcc")
def test_a_checked_build_keeps_the_debug_information_of_its_objects(monkeypatch, tmp_path):
    script = '#!/bin/sh\nmkdir "$1.dSYM" && cp solution.o "$1.dSYM"\n'
    write_script(tmp_path / "bin/dsymutil", script)
    monkeypatch.setenv("PATH", f"{tmp_path}/bin:{os.environ['PATH']}")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(system, "keeps_debug_info_in_objects", Mac.keeps_debug_info_in_objects)
    (tmp_path / "scratch").mkdir()
    workspace = Workspace(choose_isolation("off"), tmp_path / "scratch")
    code = ProgramFiles(write(tmp_path / "a.c", "int main(void) { return 0; }"))
    for checks in (None, RuntimeChecks.FAULTS):
        program = build_program(code, EMPTY_TASK, workspace, checks)
        assert os.path.exists(f"{program.argv[0]}.dSYM/solution.o") == bool(checks)
