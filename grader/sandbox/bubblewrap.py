"""Deciding whether to use the bubblewrap sandbox, and building its command line."""

import contextlib
import os
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.sandbox.mounts import (
    mount_point_names_in_tmp,
    mounts_to_arguments,
    plan_mounts,
    readable_system_paths,
    with_private_tmp,
)
from grader.system.host import system

ISOLATION_FLAGS = (
    *("--unshare-all", "--as-pid-1", "--die-with-parent", "--new-session"),
    *("--cap-drop", "ALL", "--proc", "/proc", "--dev", "/dev"),
)
# Tried in order. The first keeps a program from mounting file systems, but needs bubblewrap 0.8.
USER_NAMESPACE_FLAG_SETS = (("--unshare-user", "--disable-userns"), ())
APPARMOR_SWITCH = Path("/proc/sys/kernel/apparmor_restrict_unprivileged_userns")
# AppArmor allows creating the namespace, but then denies the first operation inside it.
APPARMOR_ERRORS = ("uid map: Permission denied", "RTM_NEWADDR: Operation not permitted")
APPARMOR_REMEDY = (
    "AppArmor blocks bubblewrap, which is the default on Ubuntu 24.04."
    " As root, install apparmor-profiles, copy"
    " /usr/share/apparmor/extra-profiles/bwrap-userns-restrict to /etc/apparmor.d and run"
    " systemctl reload apparmor"
)


@frozen
class Isolation:
    """Whether programs run in a bubblewrap sandbox, and if they do not, the reason.

    `launcher` is the bubblewrap command. It is empty if there is no sandbox.
    """

    launcher: tuple[str, ...] = ()  # the bubblewrap command and its flags
    unavailable_reason: str = ""  # why there is no sandbox
    remedy: str = ""  # how the user can get a sandbox

    @property
    def why_no_sandbox(self) -> str:
        return (
            f"{self.unavailable_reason}. {self.remedy}" if self.remedy else self.unavailable_reason
        )

    @property
    def name(self) -> str:
        return "bubblewrap" if self.launcher else "none"

    def build_sandbox_command(
        self,
        visible_paths: Iterable[str],
        hidden_paths: Iterable[str],
        work_folder: Path,
        tmp_folder: Path,
    ) -> tuple[list[str], set[str]]:
        """Return the bubblewrap command to put before a program's argv, and some names to keep.

        The program can write only to `work_folder` and `tmp_folder`, and sees the latter as /tmp.
        The returned names are the mount points that bubblewrap creates in `tmp_folder`. They must
        not be deleted when that folder is emptied.
        """
        if not self.launcher:
            return [], set()
        mounts = plan_mounts([*readable_system_paths(), *visible_paths], hidden_paths)
        mounts += [("--bind", str(path), str(path)) for path in (work_folder, tmp_folder)]
        arguments = mounts_to_arguments(with_private_tmp(mounts, str(tmp_folder)))
        arguments += ["--remount-ro", "/dev", "--remount-ro", "/"]
        return [*self.launcher, *arguments, "--"], mount_point_names_in_tmp(mounts)


def choose_isolation(mode: str) -> Isolation:
    """Return the isolation for the --sandbox mode "on", "off" or "auto".

    If bubblewrap does not work, "on" raises `GraderError` and "auto" falls back to no sandbox.
    """
    if mode == "off":
        return Isolation(unavailable_reason="--sandbox off")
    isolation = _try_bubblewrap()
    if mode == "on" and not isolation.launcher:
        raise GraderError(
            f"--sandbox on requires a working sandbox, but {isolation.why_no_sandbox}",
            "if you trust the programs, you can use --sandbox off instead",
        )
    return isolation


def _try_bubblewrap() -> Isolation:
    if not system.has_supervisor:
        return Isolation(unavailable_reason=f"none is available for {system.name}")
    bwrap = shutil.which("bwrap")
    if not bwrap:
        return Isolation(
            unavailable_reason="bubblewrap is not installed (Debian: apt install bubblewrap)"
        )
    mounts = mounts_to_arguments(plan_mounts(readable_system_paths(), ()))
    for namespace_flags in USER_NAMESPACE_FLAG_SETS:
        launcher = (os.path.abspath(bwrap), *ISOLATION_FLAGS, *namespace_flags)
        try:
            probe = subprocess.run(
                [*launcher, *mounts, "--", "/bin/sh", "-c", ":"],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=10,
                env={},
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            return Isolation(
                unavailable_reason=f"bubblewrap does not start ({type(error).__name__})"
            )
        if probe.returncode == 0:
            return Isolation(launcher)
    error_text = probe.stderr.decode(errors="replace").strip() or f"exit code {probe.returncode}"
    reason = f"bubblewrap does not work here ({error_text.splitlines()[-1]})"
    return Isolation(
        unavailable_reason=reason,
        remedy=APPARMOR_REMEDY if _is_blocked_by_apparmor(error_text) else "",
    )


def _is_blocked_by_apparmor(error_text: str) -> bool:
    with contextlib.suppress(OSError):
        if APPARMOR_SWITCH.read_text().strip() == "1":
            return True
    return any(error in error_text for error in APPARMOR_ERRORS)
