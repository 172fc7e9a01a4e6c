"""Choosing between bubblewrap and limits alone, and the command line for each."""

import contextlib
import os
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.sandbox.mounts import (
    mount_arguments,
    names_in_tmp,
    plan_mounts,
    system_paths,
    with_private_tmp,
)
from grader.system.host import system

ISOLATION_FLAGS = (
    *("--unshare-all", "--as-pid-1", "--die-with-parent", "--new-session"),
    *("--cap-drop", "ALL", "--proc", "/proc", "--dev", "/dev"),
)
# The first keeps a program from mounting file systems of its own; it needs bubblewrap 0.8.
USER_NAMESPACE_CHOICES = (("--unshare-user", "--disable-userns"), ())
APPARMOR_SWITCH = Path("/proc/sys/kernel/apparmor_restrict_unprivileged_userns")
# AppArmor lets the namespace be made, and then denies the first thing done in it.
APPARMOR_SYMPTOMS = ("uid map: Permission denied", "RTM_NEWADDR: Operation not permitted")
APPARMOR_REMEDY = (
    "AppArmor denies it a namespace, as on Ubuntu 24.04. As root, install apparmor-profiles, copy"
    " /usr/share/apparmor/extra-profiles/bwrap-userns-restrict to /etc/apparmor.d and run"
    " systemctl reload apparmor"
)


@frozen
class Isolation:
    """A way to confine programs."""

    launcher: tuple[str, ...] = ()  # bubblewrap's command, or none
    absence: str = ""  # why there is no launcher
    remedy: str = ""  # how to get one

    @property
    def absence_and_remedy(self) -> str:
        return f"{self.absence}. {self.remedy}" if self.remedy else self.absence

    @property
    def name(self) -> str:
        return "bubblewrap" if self.launcher else "none"

    def confine(
        self, visible: Iterable[str], hidden: Iterable[str], folder: Path, tmp: Path
    ) -> tuple[list[str], set[str]]:
        """Return arguments that confine the command after them, and the names they put in `tmp`.

        Only `folder` and `tmp` can be written. The latter is also the sandbox's /tmp.
        """
        if not self.launcher:
            return [], set()
        mounts = plan_mounts([*system_paths(), *visible], hidden)
        mounts += [("--bind", str(path), str(path)) for path in (folder, tmp)]
        arguments = mount_arguments(with_private_tmp(mounts, str(tmp)))
        arguments += ["--remount-ro", "/dev", "--remount-ro", "/"]
        return [*self.launcher, *arguments, "--"], names_in_tmp(mounts)


def choose_isolation(mode: str) -> Isolation:
    """Choose a sandbox for the mode "on", "off" or "auto", which falls back to limits alone."""
    if mode == "off":
        return Isolation(absence="--sandbox off")
    isolation = _try_bubblewrap()
    if mode == "on" and not isolation.launcher:
        raise GraderError(f"--sandbox on, but {isolation.absence_and_remedy}")
    return isolation


def _try_bubblewrap() -> Isolation:
    if not system.has_supervisor:
        return Isolation(absence=f"{system.name} has none that we can use")
    bwrap = shutil.which("bwrap")
    if not bwrap:
        return Isolation(absence="bubblewrap is not installed (Debian: apt install bubblewrap)")
    mounts = mount_arguments(plan_mounts(system_paths(), ()))
    for choice in USER_NAMESPACE_CHOICES:
        launcher = (os.path.abspath(bwrap), *ISOLATION_FLAGS, *choice)
        try:
            probe = subprocess.run(
                [*launcher, *mounts, "--", "/bin/sh", "-c", ":"],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=10,
                env={},
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            return Isolation(absence=f"bubblewrap does not start ({type(error).__name__})")
        if probe.returncode == 0:
            return Isolation(launcher)
    complaint = probe.stderr.decode(errors="replace").strip() or f"exit code {probe.returncode}"
    absence = f"bubblewrap does not work here ({complaint.splitlines()[-1]})"
    return Isolation(absence=absence, remedy=APPARMOR_REMEDY if _is_apparmor(complaint) else "")


def _is_apparmor(complaint: str) -> bool:
    with contextlib.suppress(OSError):
        if APPARMOR_SWITCH.read_text().strip() == "1":
            return True
    return any(symptom in complaint for symptom in APPARMOR_SYMPTOMS)
