"""Tracking a program and its child processes on Windows, by putting them in a job object.

Windows kills all the processes in the job object if the grader dies.
"""

import sys

assert sys.platform == "win32"

import contextlib
import subprocess
from collections.abc import Mapping, Sequence
from ctypes import Structure, byref, sizeof
from typing import TypeVar

import psutil

from grader.system.portable.processes import PROCESS_GONE_ERRORS, ProgramProcesses
from grader.system.windows import api

JobInfo = TypeVar("JobInfo", bound=Structure)
KILL_MILLISECONDS = 5000


class JobObjectProcesses(ProgramProcesses):
    def __init__(
        self,
        argv: Sequence[str],
        environment: Mapping[str, str],
        folder: str,
        streams: Sequence[int],
    ) -> None:
        super().__init__()
        api.SetErrorMode(api.NO_ERROR_DIALOGS)  # which programs inherit
        # While a handle is open, Windows keeps the process's pid and usage counters.
        self._handles: dict[int, int] = {}
        self._processes: dict[int, psutil.Process] = {}
        with contextlib.ExitStack() as resources:
            self._job = api.CreateJobObject(None, None)
            resources.callback(api.CloseHandle, self._job)
            limits = api.JobExtendedLimits()
            limits.Basic.LimitFlags = (
                api.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
                | api.JOB_OBJECT_LIMIT_DIE_ON_UNHANDLED_EXCEPTION
            )
            api.SetInformationJobObject(
                self._job, api.JOB_EXTENDED_LIMITS, byref(limits), sizeof(limits)
            )
            # The program starts suspended, so that it cannot start a process outside the job.
            # It gets its own process group, so that Ctrl-C reaches only the grader.
            self._popen = subprocess.Popen(
                argv,
                stdin=streams[0],
                stdout=streams[1],
                stderr=streams[2],
                cwd=folder,
                env=environment,
                creationflags=api.CREATE_SUSPENDED | subprocess.CREATE_NEW_PROCESS_GROUP,
            )
            resources.callback(self._popen.kill)
            resources.callback(self._close_handles)
            process = self._open_process(self._popen.pid)
            api.AssignProcessToJobObject(self._job, self._handles[process.pid])
            process.resume()
            self._resources = resources.pop_all()

    def wait_for_exit(self, seconds: float) -> bool:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._popen.wait(seconds)
        return self._popen.returncode is not None

    def sample_usage(self, max_tasks: int) -> None:
        super().sample_usage(max_tasks)
        self._update_cpu_and_memory_totals()

    def kill_and_get_exit_code(self) -> int:
        with self._resources:
            self._find_live_processes(api.MAX_LISTED_PROCESSES)
            api.TerminateJobObject(self._job, 1)
            for handle in self._handles.values():  # until then, their files cannot be removed
                api.WaitForSingleObject(handle, KILL_MILLISECONDS)
            self._update_cpu_and_memory_totals()
            return self._popen.wait()

    def _update_cpu_and_memory_totals(self) -> None:
        totals = self._query_job(api.JOB_ACCOUNTING, api.JobAccountingInfo())
        seconds = (totals.TotalUserTime + totals.TotalKernelTime) / api.TICKS_PER_SECOND
        self.cpu_seconds = max(self.cpu_seconds, seconds)
        self.spawned |= totals.TotalProcesses > 1
        counters = api.ProcessMemoryCounters(sizeof(api.ProcessMemoryCounters))
        for handle in self._handles.values():
            with contextlib.suppress(OSError):
                api.GetProcessMemoryInfo(handle, byref(counters), sizeof(counters))
                self.peak_bytes = max(self.peak_bytes, counters.PeakWorkingSetSize)

    def _find_live_processes(self, max_count: int) -> list[psutil.Process]:
        listing = self._query_job(api.JOB_PROCESS_IDS, api.JobProcessIdList())
        processes = []
        for pid in listing.Ids[: listing.InList]:
            with contextlib.suppress(*PROCESS_GONE_ERRORS):
                processes.append(self._open_process(pid))
        return processes

    def _cpu_seconds_of(self, process: psutil.Process) -> float:
        # On Windows the job object has the total time. Wine reports only each thread's time.
        threads = process.threads() if api.IS_WINE else []
        return sum(thread.user_time + thread.system_time for thread in threads)

    def _thread_count_of(self, process: psutil.Process) -> int:
        return 1  # Windows starts threads of its own in every process

    def _open_process(self, pid: int) -> psutil.Process:
        if pid not in self._processes:
            self._handles[pid] = self._handles.get(pid) or api.OpenProcess(
                api.PROCESS_ACCESS, 0, pid
            )
            self._processes[pid] = psutil.Process(pid)
        return self._processes[pid]

    def _query_job(self, info_class: int, info: JobInfo) -> JobInfo:
        api.QueryInformationJobObject(self._job, info_class, byref(info), sizeof(info), None)
        return info

    def _close_handles(self) -> None:
        for handle in self._handles.values():
            api.CloseHandle(handle)
