"""ctypes bindings for the kernel32 calls that Python and psutil lack, under Microsoft's names."""

import sys

assert sys.platform == "win32"

import ctypes
from ctypes import POINTER, Structure, c_int64, c_size_t, c_void_p
from ctypes.wintypes import BOOL, DWORD, HANDLE, LPCWSTR, LPWSTR, UINT
from typing import Any

CREATE_SUSPENDED = 0x4
# To terminate, to read memory, to set a quota, to query, and to wait.
PROCESS_ACCESS = 0x1 | 0x10 | 0x100 | 0x400 | 0x100000
JOB_OBJECT_LIMIT_DIE_ON_UNHANDLED_EXCEPTION, JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE = 0x400, 0x2000
JOB_ACCOUNTING, JOB_PROCESS_IDS, JOB_EXTENDED_LIMITS = 1, 3, 9
# SEM_FAILCRITICALERRORS, SEM_NOGPFAULTERRORBOX and SEM_NOOPENFILEERRORBOX
NO_ERROR_DIALOGS = 0x1 | 0x2 | 0x8000
GENERIC_READ, OPEN_EXISTING, FILE_FLAG_BACKUP_SEMANTICS = 0x80000000, 3, 0x2000000
FILE_SHARE_READ, FILE_SHARE_WRITE, FILE_SHARE_DELETE = 1, 2, 4
INVALID_HANDLE = c_void_p(-1).value
ERROR_SHARING_VIOLATION = 32
TICKS_PER_SECOND = 10_000_000
MAX_LISTED_PROCESSES = 2048


class BasicLimits(Structure):
    _fields_ = (
        ("TimeLimits", c_int64 * 2),
        ("LimitFlags", DWORD),
        ("WorkingSetSizes", c_size_t * 2),
        ("ActiveProcessLimit", DWORD),
        ("Affinity", c_size_t),
        ("Classes", DWORD * 2),
    )


class ExtendedLimits(Structure):
    _fields_ = (("Basic", BasicLimits), ("IoInfo", c_int64 * 6), ("Memory", c_size_t * 4))


class Accounting(Structure):
    _fields_ = (
        ("TotalUserTime", c_int64),
        ("TotalKernelTime", c_int64),
        ("ThisPeriodTimes", c_int64 * 2),
        ("TotalPageFaultCount", DWORD),
        ("TotalProcesses", DWORD),
        ("ActiveProcesses", DWORD),
        ("TotalTerminatedProcesses", DWORD),
    )


class ProcessIds(Structure):
    _fields_ = (("Assigned", DWORD), ("InList", DWORD), ("Ids", c_size_t * MAX_LISTED_PROCESSES))


class MemoryCounters(Structure):
    _fields_ = (
        ("cb", DWORD),
        ("PageFaultCount", DWORD),
        ("PeakWorkingSetSize", c_size_t),
        ("OtherSizes", c_size_t * 7),
    )


_kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)


def _bind(name: str, result_type: Any, *parameter_types: Any, may_be_zero: bool = False) -> Any:
    """Return a binding for a kernel32 function, which raises `OSError` if the call fails."""

    def raise_on_failure(value: Any, *_: Any) -> Any:
        if value == INVALID_HANDLE or not (value or may_be_zero):
            raise ctypes.WinError(ctypes.get_last_error())
        return value

    function = _kernel32[name]
    function.restype, function.argtypes, function.errcheck = (
        result_type,
        parameter_types,
        raise_on_failure,
    )
    return function


AssignProcessToJobObject = _bind("AssignProcessToJobObject", BOOL, HANDLE, HANDLE)
CloseHandle = _bind("CloseHandle", BOOL, HANDLE)
CreateFile = _bind("CreateFileW", HANDLE, LPCWSTR, DWORD, DWORD, c_void_p, DWORD, DWORD, HANDLE)
CreateJobObject = _bind("CreateJobObjectW", HANDLE, c_void_p, LPCWSTR)
GetProcessMemoryInfo = _bind(
    "K32GetProcessMemoryInfo", BOOL, HANDLE, POINTER(MemoryCounters), DWORD
)
GetShortPathName = _bind("GetShortPathNameW", DWORD, LPCWSTR, LPWSTR, DWORD)
OpenProcess = _bind("OpenProcess", HANDLE, DWORD, BOOL, DWORD)
QueryInformationJobObject = _bind(
    "QueryInformationJobObject", BOOL, HANDLE, DWORD, c_void_p, DWORD, c_void_p
)
SetErrorMode = _bind("SetErrorMode", UINT, UINT, may_be_zero=True)
SetInformationJobObject = _bind("SetInformationJobObject", BOOL, HANDLE, DWORD, c_void_p, DWORD)
TerminateJobObject = _bind("TerminateJobObject", BOOL, HANDLE, UINT)
WaitForSingleObject = _bind("WaitForSingleObject", DWORD, HANDLE, DWORD, may_be_zero=True)

IS_WINE = hasattr(ctypes.WinDLL("ntdll"), "wine_get_version")
