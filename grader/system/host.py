"""Detects the operating system. Other modules import `system` from here for OS-specific calls."""

import os
import sys

from grader.common.errors import GraderError
from grader.system.unix import Linux, Mac, System


def _detect_system() -> System:
    if sys.platform == "win32":
        from grader.system.windows.system import Windows

        return Windows()
    if sys.platform == "darwin":
        return Mac()
    # Tests set this, to check that the portable runner gives the same verdicts as the supervisor.
    is_portable = os.environ.get("DREAMING_RUNNER") == "portable"
    return Linux() if sys.platform == "linux" and not is_portable else System()


system = _detect_system()


def require_unix(feature: str) -> None:
    """Raise `GraderError` on Windows, saying that `feature` cannot run there."""
    if not system.is_unix:
        raise GraderError(
            f"{feature} cannot run on {system.name}",
            "grade this task under WSL, the Windows Subsystem for Linux (wsl --install)",
        )
