"""ctypes bindings for the Windows kernel32 functions that Python and psutil do not provide.

The functions keep the names from Microsoft's documentation.
"""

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


class JobBasicLimits(Structure):
    _fields_ = (
        ("TimeLimits", c_int64 * 2),
        ("LimitFlags", DWORD),
        ("WorkingSetSizes", c_size_t * 2),
        ("ActiveProcessLimit", DWORD),
        ("Affinity", c_size_t),
        ("Classes", DWORD * 2),
    )


class JobExtendedLimits(Structure):
    _fields_ = (("Basic", JobBasicLimits), ("IoInfo", c_int64 * 6), ("Memory", c_size_t * 4))


class JobAccountingInfo(Structure):
    _fields_ = (
        ("TotalUserTime", c_int64),
        ("TotalKernelTime", c_int64),
        ("ThisPeriodTimes", c_int64 * 2),
        ("TotalPageFaultCount", DWORD),
        ("TotalProcesses", DWORD),
        ("ActiveProcesses", DWORD),
        ("TotalTerminatedProcesses", DWORD),
    )


class JobProcessIdList(Structure):
    _fields_ = (("Assigned", DWORD), ("InList", DWORD), ("Ids", c_size_t * MAX_LISTED_PROCESSES))


class ProcessMemoryCounters(Structure):
    _fields_ = (
        ("cb", DWORD),
        ("PageFaultCount", DWORD),
        ("PeakWorkingSetSize", c_size_t),
        ("OtherSizes", c_size_t * 7),
    )


_kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)


def _bind_kernel32_function(
    name: str, result_type: Any, *parameter_types: Any, may_be_zero: bool = False
) -> Any:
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


AssignProcessToJobObject = _bind_kernel32_function("AssignProcessToJobObject", BOOL, HANDLE, HANDLE)
CloseHandle = _bind_kernel32_function("CloseHandle", BOOL, HANDLE)
CreateFile = _bind_kernel32_function(
    "CreateFileW", HANDLE, LPCWSTR, DWORD, DWORD, c_void_p, DWORD, DWORD, HANDLE
)
CreateJobObject = _bind_kernel32_function("CreateJobObjectW", HANDLE, c_void_p, LPCWSTR)
GetProcessMemoryInfo = _bind_kernel32_function(
    "K32GetProcessMemoryInfo", BOOL, HANDLE, POINTER(ProcessMemoryCounters), DWORD
)
GetShortPathName = _bind_kernel32_function("GetShortPathNameW", DWORD, LPCWSTR, LPWSTR, DWORD)
OpenProcess = _bind_kernel32_function("OpenProcess", HANDLE, DWORD, BOOL, DWORD)
QueryInformationJobObject = _bind_kernel32_function(
    "QueryInformationJobObject", BOOL, HANDLE, DWORD, c_void_p, DWORD, c_void_p
)
SetErrorMode = _bind_kernel32_function("SetErrorMode", UINT, UINT, may_be_zero=True)
SetInformationJobObject = _bind_kernel32_function(
    "SetInformationJobObject", BOOL, HANDLE, DWORD, c_void_p, DWORD
)
TerminateJobObject = _bind_kernel32_function("TerminateJobObject", BOOL, HANDLE, UINT)
WaitForSingleObject = _bind_kernel32_function(
    "WaitForSingleObject", DWORD, HANDLE, DWORD, may_be_zero=True
)

IS_WINE = hasattr(ctypes.WinDLL("ntdll"), "wine_get_version")
