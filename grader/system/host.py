"""The system that the grader runs on."""

import os
import sys

from grader.common.errors import GraderError
from grader.system.unix import Linux, Mac, System


def _detect() -> System:
    if sys.platform == "win32":
        from grader.system.windows.system import Windows

        return Windows()
    if sys.platform == "darwin":
        return Mac()
    # Tests set this, to hold the portable runner to the same verdicts as the supervisor.
    is_portable = os.environ.get("DREAMING_RUNNER") == "portable"
    return Linux() if sys.platform == "linux" and not is_portable else System()


system = _detect()


def require_unix(what: str) -> None:
    """Raise `GraderError` for something that Windows cannot run."""
    if not system.is_unix:
        raise GraderError(
            f"{what} cannot run on {system.name}", "grade this task under WSL (wsl --install)"
        )
