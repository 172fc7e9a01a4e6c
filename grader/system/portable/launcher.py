"""A small script that starts a program, so that even a low peak memory can be measured.

On Linux, a child's peak memory starts at the size of the process that forked it. This script runs
as `python -I -S launcher.py REPORT_DESCRIPTOR SIGPIPE_HANDLER EXECUTABLE ARGV...` and writes two
lines to the descriptor:

1. the program's pid, and the errno of its exec, which is 0 if the program started;
2. its wait status, its CPU seconds, and its ru_maxrss, which is 0 if our own size hides the peak.
"""

import os
import signal
import sys

# Before its exec, the program's fork grows to about 1.2 times the size of an idle fork.
MAX_FORK_GROWTH = 1.5


def main() -> None:
    report_descriptor, sigpipe_handler, executable, argv = (
        int(sys.argv[1]),
        sys.argv[2],
        sys.argv[3],
        sys.argv[4:],
    )
    os.set_inheritable(report_descriptor, False)
    inherited_peak = MAX_FORK_GROWTH * _measure_peak_memory_of_idle_fork()
    errno_reader, errno_writer = os.pipe()
    if not (pid := os.fork()):
        try:
            # Python ignores both signals, and exec would keep that.
            signal.signal(signal.SIGPIPE, signal.Handlers[sigpipe_handler])
            signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
            os.execv(executable, argv)
        except OSError as error:
            os.write(errno_writer, b"%d" % (error.errno or 1))
        finally:
            os._exit(127)
    for descriptor in (0, 1, 2, errno_writer):
        os.close(descriptor)
    os.write(report_descriptor, b"%d %d\n" % (pid, int(os.read(errno_reader, 16) or 0)))
    _, status, usage = os.wait4(pid, 0)
    peak = usage.ru_maxrss if usage.ru_maxrss > inherited_peak else 0
    os.write(report_descriptor, b"%d %f %d\n" % (status, usage.ru_utime + usage.ru_stime, peak))
    os._exit(0)


def _measure_peak_memory_of_idle_fork() -> int:
    if not (pid := os.fork()):
        os._exit(0)
    return os.wait4(pid, 0)[2].ru_maxrss


if __name__ == "__main__":
    main()
