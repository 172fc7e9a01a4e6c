"""A long-lived process that starts programs, enforces their limits and reports their usage.

It runs under `python -I -S` inside the sandbox, because resource usage is not visible from
outside a PID namespace. A child's peak memory starts at the size of the process that forked it, so
the supervisor stays small: it arrives as bytecode, imports little, and never reads a test's data.
If the memory limit is close to even that size, a tiny launcher forks the program instead.

Requests arrive on standard input and replies leave on standard output, both marshalled.
`wire_format.py` defines their fields. If a program cannot start, the reply is an error message.
The end of standard input stops the running program and then the supervisor. A byte in the cancel
pipe stops only the running program.
"""

import marshal
import resource
import select
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    import os
    import signal

    from grader.system.linux.wire_format import RunReply, RunRequest
    from grader.system.measurement import Stop
else:  # the C modules behind `os` and `signal`, which cost no extra memory
    import _signal as signal
    import posix as os

THREAD_POLL_SECONDS = 0.05
FLOOD_POLL_SECONDS = 0.0002  # never 0: at real-time priority, that would starve the program
# How long the fast polling continues after a flood of standard error. On a busy machine, a flood
# has gaps while the program waits for a CPU. Slow polling after a gap would leave the program
# blocked on a full pipe.
FLOOD_GAP_SECONDS = 0.1
MAX_OPEN_FILES = 512
CHANNEL_POLL_SECONDS = 0.05
MAX_PROCESSES_PER_KILL = 100
PAGE_BYTES = os.sysconf("SC_PAGE_SIZE")
TICKS_PER_SECOND = os.sysconf("SC_CLK_TCK")
PR_SET_DUMPABLE, PR_SET_CHILD_SUBREAPER, F_SETPIPE_SZ = 4, 36, 1031
# setsid(1), started as a group leader, forks the program and exits. That takes a millisecond.
LAUNCHERS = (b"/usr/bin/setsid", b"/bin/setsid")
# The memory that a child may still touch after it has read its own peak, and before its exec.
INHERITED_SLACK_BYTES = 512 << 10
PF_FORKNOEXEC = 0x40  # the flag of a process that has not called exec since its fork

# Indexes into /proc/PID/stat, counted from the field after the name.
STATE, PARENT, GROUP, FLAGS, CHILD_FAULTS = 0, 1, 2, 6, 8
USER_TICKS, SYSTEM_TICKS, THREADS, RESIDENT_PAGES = 11, 12, 17, 21

# The last program's input pipe stays open, so that an interactor can still write to it.
lingering_input_pipes: list[int] = []


def read_proc_file(path: str) -> bytes:
    """Return the first 4 KiB of /proc/`path`, or b"" if that process no longer exists."""
    try:
        descriptor = os.open(f"/proc/{path}", os.O_RDONLY)  # cheaper than a file object
        try:
            return os.read(descriptor, 4096)
        finally:
            os.close(descriptor)
    except OSError:
        return b""


def read_proc_stat_fields(process: int | str) -> list[bytes]:
    """Return the fields of /proc/PID/stat that follow the command name, or [] if PID is gone."""
    return read_proc_file(f"{process}/stat").rpartition(b")")[2].split()


def read_resident_memory_bytes(pid: int, stat: list[bytes], *, split_shared: bool) -> int:
    if stat[STATE] == b"Z":  # the main thread has exited, so ask another thread for the size
        try:
            stat = read_proc_stat_fields(f"{pid}/task/{os.listdir(f'/proc/{pid}/task')[-1]}")
        except (OSError, IndexError):
            return 0
    if split_shared:  # pages shared after a fork count once, not once per process
        pss_fields = read_proc_file(f"{pid}/smaps_rollup").partition(b"\nPss:")[2].split()
        if pss_fields:
            return int(pss_fields[0]) * 1024
    return int(stat[RESIDENT_PAGES]) * PAGE_BYTES if stat else 0


def is_runnable(pid: int, stat: list[bytes], *, check_threads: bool) -> bool:
    """Return whether a process is running, or is waiting only for a CPU or the disk."""
    stats = [stat]
    if check_threads and int(stat[THREADS]) > 1:
        try:
            stats = [
                read_proc_stat_fields(f"{pid}/task/{name}")
                for name in os.listdir(f"/proc/{pid}/task")
            ]
        except OSError:
            return False
    return any(thread and thread[STATE] in (b"R", b"D") for thread in stats)


def had_child_or_thread(pid: int) -> bool:
    """Return whether an exited process ever had a child process or a second thread."""
    try:
        all_threads = time.clock_gettime_ns(~pid << 3 | 2)  # what clock_getcpuclockid gives
        main_thread = int(read_proc_file(f"{pid}/schedstat").split()[0])
        return 0 < main_thread < all_threads or int(read_proc_stat_fields(pid)[CHILD_FAULTS]) > 0
    except (OSError, IndexError):  # rely on the periodic samples instead
        return False


def exceeds_folder_limits(request: "RunRequest") -> bool:
    """Return whether the program's files exceed a limit on their size, total size or number."""
    file_bytes, folder_bytes = request["file_bytes"], request["folder_bytes"]
    max_entries = request["folder_entries"]
    pending, entries, total = [request["folder"], request["tmp"]], 0, 0
    while pending:
        try:
            with os.scandir(pending.pop()) as listing:
                for entry in listing:
                    size = entry.stat(follow_symlinks=False).st_size
                    entries += 1
                    total += size
                    if size > file_bytes or total > folder_bytes or entries > max_entries:
                        return True
                    if entry.is_dir(follow_symlinks=False):
                        pending.append(entry.path)
        except (FileNotFoundError, NotADirectoryError):
            continue
        except OSError:  # a folder that cannot be read could hide any amount
            return True
    return False


class ProcessTree:
    """A started program and all its descendants, with their resource usage so far.

    The kernel's figure for peak memory includes `inherited_bytes`, which the program got from this
    supervisor when it was forked. If the figure is no larger than that, the real peak is unknown.
    The figure then goes into `upper_bound_bytes`, and not into `peak_bytes`.
    """

    def __init__(self, leader: int, sandboxed: bool, inherited_bytes: int = 0) -> None:
        self.inherited_bytes = inherited_bytes
        self.upper_bound_bytes = 0
        self.leader = leader
        self.sandboxed = sandboxed
        self.status: int | None = None
        self.peak_bytes = 0
        self.spawned = False
        self.drain_seconds = 0.0  # time spent reading its stderr, which is not starvation
        self._reaped_seconds = 0.0
        self._runnable_seconds = 0.0
        self.runnable = False
        self._sampled_at = self._threads_sampled_at = time.monotonic()
        self._ticks: dict[int, int] = {}
        self._last_total_bytes = 0
        self._unrelated = {0}

    def cpu_seconds(self) -> float:
        # The samples matter for a running program, and for children that nobody waits for.
        return max(self._reaped_seconds, sum(self._ticks.values()) / TICKS_PER_SECOND)

    def seconds_waiting_for_cpu(self) -> float:
        """Return how long the program was ready to run but had to wait for a CPU."""
        return max(0.0, self._runnable_seconds - self.cpu_seconds() - self.drain_seconds)

    def find_live_processes(self, max_count: int) -> dict[int, list[bytes]]:
        """Map the pid of each of the program's live processes to the fields of its /proc/PID/stat.

        The search stops once it has found more than `max_count` processes.
        """
        pids = sorted(int(name) for name in os.listdir("/proc") if name.isdigit())
        self._unrelated.intersection_update([0, *pids])
        stats: dict[int, list[bytes]] = {}
        own_pid = os.getpid()
        # Oldest first, even when the numbers wrap around, so parents come before children.
        for pid in sorted(pids, key=lambda pid: pid < self.leader):
            if pid == own_pid or pid in self._unrelated or not (stat := read_proc_stat_fields(pid)):
                continue
            parent = int(stat[PARENT])
            if parent == own_pid or parent in stats:
                stats[pid] = stat
                if len(stats) > max_count:
                    break
            elif parent in self._unrelated:
                self._unrelated.add(pid)
        return stats

    def sample_usage(self, max_tasks: int) -> int:
        """Update the CPU time and peak memory from /proc, and return the number of live threads."""
        members = self.find_live_processes(max_tasks)
        has_several_processes = len(members) > 1
        total = 0
        for pid, stat in members.items():
            self._ticks[pid] = int(stat[USER_TICKS]) + int(stat[SYSTEM_TICKS])
            if len(members) <= max_tasks:
                total += read_resident_memory_bytes(pid, stat, split_shared=has_several_processes)
        # A sum counts only if two samples confirm it, because vfork briefly shows memory twice.
        confirmed_bytes = min(total, self._last_total_bytes) if has_several_processes else total
        self.peak_bytes = max(self.peak_bytes, confirmed_bytes)
        self._last_total_bytes = total
        self._update_runnable_time(members)
        threads = sum(int(stat[THREADS]) for stat in members.values())
        self.spawned |= threads > 1
        return threads

    def _update_runnable_time(self, members: dict[int, list[bytes]]) -> None:
        """Record whether the program is running or waiting for a CPU, and add up such time.

        That time, minus the CPU time, shows how long a busy machine held the program back.
        """
        now = time.monotonic()
        # Reading the state of every thread is slow, so the result is reused for a while.
        reads_threads = now - self._threads_sampled_at >= THREAD_POLL_SECONDS
        runnable = any(
            is_runnable(*member, check_threads=reads_threads) for member in members.items()
        )
        if reads_threads:
            self._threads_sampled_at = now
        if reads_threads or runnable or all(int(stat[THREADS]) == 1 for stat in members.values()):
            self.runnable = runnable
        if self.runnable:
            self._runnable_seconds += now - self._sampled_at
        self._sampled_at = now

    def reap_exited_processes(self) -> bool:
        """Reap the processes that have exited, and return whether any are still running."""
        while True:
            try:
                # WNOWAIT leaves the process in /proc, where `had_child_or_thread` inspects it.
                ended = os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
                if not ended:
                    return True
                pid = ended.si_pid
                self.spawned = self.spawned or pid != self.leader or had_child_or_thread(pid)
                pid, status, usage = os.wait4(pid, os.WNOHANG)
            except ChildProcessError:
                return False
            if pid == 0:
                return True
            self._reaped_seconds += usage.ru_utime + usage.ru_stime
            peak = usage.ru_maxrss * 1024
            if pid == self.leader and peak <= self.inherited_bytes:
                self.upper_bound_bytes = peak
            else:
                self.peak_bytes = max(self.peak_bytes, peak)
            if pid == self.leader:
                self.status = status

    def kill_all_processes(self) -> None:
        if self.sandboxed and os.getpid() == 1:
            targets = [-1]  # everything else in the sandbox's own PID namespace, in one step
        else:
            # Kill whole process groups, so that no new fork escapes. The leader started its own
            # session, so these groups hold no unrelated process. The caller repeats as needed.
            groups = {
                int(stat[GROUP])
                for stat in self.find_live_processes(MAX_PROCESSES_PER_KILL).values()
            }
            targets = [-group for group in groups if group > 1]
        for target in targets:
            try:
                os.kill(target, signal.SIGKILL)
            except (ProcessLookupError, PermissionError):
                continue


def child_rlimits(request: "RunRequest", sandboxed: bool) -> list[tuple[int, int, int]]:
    """Return (resource, soft limit, hard limit) for each setrlimit call to make before exec."""
    enforced = {
        resource.RLIMIT_CORE: 0,
        resource.RLIMIT_FSIZE: request["file_bytes"] + 1,
        resource.RLIMIT_NOFILE: MAX_OPEN_FILES,
    }
    if sandboxed and request["kernel_counts_tasks"]:
        enforced[resource.RLIMIT_NPROC] = request["tasks"] + 8  # so that polling sees it first
    # A program may raise these, as in CMS, because polling still limits its time and memory.
    raisable = {
        resource.RLIMIT_CPU: int(request["cpu_seconds"]) + 2,  # in case polling fails
        resource.RLIMIT_STACK: request["stack_bytes"],
        resource.RLIMIT_AS: resource.RLIM_INFINITY,
        resource.RLIMIT_DATA: resource.RLIM_INFINITY,
    }
    limits = []
    for kind, value in (enforced | raisable).items():
        soft, hard = resource.getrlimit(kind)
        if hard != resource.RLIM_INFINITY:
            value = hard if value == resource.RLIM_INFINITY else min(value, hard)
        new_hard = hard if kind in raisable else value
        if (value, new_hard) != (soft, hard):
            limits.append((kind, value, new_hard))
    return limits


def is_cancelled(cancel_pipe: int) -> bool:
    """Return whether the grader has written to `cancel_pipe` to stop the running program.

    If the grader has closed its connection to this process, exit instead.
    """
    ready = select.select([0, cancel_pipe], [], [], 0)[0]
    if 0 in ready:
        sys.exit()
    return bool(ready)


def open_named_pipe(path: bytes, stream: int, cancel_pipe: int) -> int:
    """Open a named pipe, for reading if `stream` is 0 (stdin) and otherwise for writing.

    open() blocks until another program opens the other end. Meanwhile a timer checks `cancel_pipe`,
    so that the grader can still cancel the run.
    """

    def give_up_if_cancelled(*_: object) -> None:
        if is_cancelled(cancel_pipe):
            raise InterruptedError(0, "cancelled")

    signal.signal(signal.SIGALRM, give_up_if_cancelled)
    signal.setitimer(signal.ITIMER_REAL, CHANNEL_POLL_SECONDS, CHANNEL_POLL_SECONDS)
    try:
        return os.open(path, os.O_WRONLY if stream else os.O_RDONLY)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def has_small_memory_limit(request: "RunRequest") -> bool:
    """Return whether the program's memory limit is less than twice this process's own memory.

    A forked child's peak memory starts at its parent's size, which matters under such a limit.
    """
    return request["memory_bytes"] < 2 * int(read_proc_file("self/statm").split()[1]) * PAGE_BYTES


def find_setsid_launcher(program: bytes) -> bytes | None:
    """Return the path of the setsid tool, or None if it is missing or cannot be used for `program`.

    setsid is tiny, so a program that it forks inherits almost no memory. It is not used for a
    relative path, which it would look up on PATH, or for a file of unknown format, which it would
    run as a shell script.
    """
    if not program.startswith(b"/"):
        return None
    try:
        with open(program, "rb", buffering=0) as file:
            if not file.read(4).startswith((b"\x7fELF", b"#!")):
                return None
    except OSError:
        return None
    return next((path for path in LAUNCHERS if os.access(path, os.X_OK)), None)


def adopt_launched_program(launcher_pid: int, sandboxed: bool) -> ProcessTree | None:
    """Wait for the setsid process `launcher_pid` to exit, and return the program that it forked.

    The orphaned program has then become a child of this process. Return None if its exec failed.
    """
    if os.WIFSTOPPED(os.waitpid(launcher_pid, os.WUNTRACED)[1]):  # by the program
        os.kill(launcher_pid, signal.SIGKILL)
        os.waitpid(launcher_pid, 0)
    children = ProcessTree(launcher_pid, sandboxed).find_live_processes(0)
    pid = next(iter(children), None)  # the oldest child
    if pid is None:
        return None
    while int((stat := read_proc_stat_fields(pid))[FLAGS]) & PF_FORKNOEXEC:
        if stat[STATE] == b"Z":
            os.waitpid(pid, 0)
            return None
        time.sleep(FLOOD_POLL_SECONDS)
    return ProcessTree(pid, sandboxed)


def start_program(
    request: "RunRequest", streams: list[int], sandboxed: bool, adopts_orphans: bool
) -> ProcessTree:
    """Start the requested program, and return the object that tracks its processes.

    Under a small memory limit, the tiny setsid tool forks the program. Otherwise this process's own
    size would count towards the program's peak memory.
    """
    argv = request["argv"]
    os.chdir(request["folder"])
    if (
        adopts_orphans
        and has_small_memory_limit(request)
        and (launcher := find_setsid_launcher(argv[0]))
    ):
        pid, _ = fork_and_exec([launcher, *argv], request, streams, sandboxed)
        if tree := adopt_launched_program(pid, sandboxed):
            return tree
    pid, inherited_bytes = fork_and_exec(argv, request, streams, sandboxed)
    return ProcessTree(pid, sandboxed, inherited_bytes)


def fork_and_exec(
    argv: list[bytes], request: "RunRequest", streams: list[int], sandboxed: bool
) -> tuple[int, int]:
    """Start a program. Return its pid, and an upper bound on the bytes inherited from this process.

    This uses fork, because after vfork all of this process's memory would count towards the child's
    peak memory.
    """
    limits = child_rlimits(request, sandboxed)
    failure_reader, failure_writer = os.pipe()
    peak_reader, peak_writer = os.pipe()
    pid = os.fork()
    if pid == 0:
        try:
            os.setsid()
            for number, descriptor in enumerate(streams):
                os.dup2(descriptor, number)
            if request["is_interactive"]:  # the peer's exit must not crash this program
                signal.signal(signal.SIGPIPE, signal.SIG_IGN)
            for kind, soft, hard in limits:
                resource.setrlimit(kind, (soft, hard))
            peak_before_exec = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            os.write(peak_writer, peak_before_exec.to_bytes(8, "big"))
            os.execve(argv[0], argv, request["env"])
        except (OSError, ValueError) as error:
            os.write(failure_writer, str(getattr(error, "strerror", error)).encode())
        finally:
            os._exit(127)
    os.close(failure_writer)
    os.close(peak_writer)
    failure, kibibytes = os.read(failure_reader, 1024), os.read(peak_reader, 8)
    os.close(failure_reader)
    os.close(peak_reader)
    if failure:
        os.waitpid(pid, 0)
        raise OSError(0, failure.decode(errors="replace"))
    return pid, int.from_bytes(kibibytes, "big") * 1024 + INHERITED_SLACK_BYTES


def first_exceeded_limit(
    request: "RunRequest", tree: ProcessTree, stdout: int, wall_seconds: float
) -> "Stop":
    """Measure the running program, and return the name of a limit that it exceeds, such as "cpu".

    Return "" if the program is within all its limits.
    """
    disk = os.fstatvfs(stdout)
    if disk.f_blocks and disk.f_bavail * disk.f_frsize < request["least_free_bytes"]:
        return "disk"
    if tree.sample_usage(request["tasks"]) > request["tasks"]:
        return "tasks"
    if tree.peak_bytes > request["memory_bytes"]:
        return "memory"
    if os.fstat(stdout).st_size > request["file_bytes"]:
        return "output"
    if exceeds_folder_limits(request):
        return "files"
    if tree.cpu_seconds() > request["cpu_seconds"]:
        return "cpu"
    # Time spent waiting for a CPU does not count as wall time, but has a limit of its own.
    starved = tree.seconds_waiting_for_cpu()
    if wall_seconds - starved > request["wall_seconds"]:
        return "wall"
    return "starved" if starved > request["wall_seconds"] else ""


def drain_pipe(pipe: int, tail: bytearray, max_bytes: int) -> bool:
    """Read the available data from `pipe`, keeping its last `max_bytes` in `tail`.

    Return whether the data arrives so fast that the pipe should be read again soon.
    """
    for reads in range(32):
        try:
            tail += os.read(pipe, 1 << 15)
        except BlockingIOError:
            return reads > 1
        del tail[:-max_bytes]
    return True


def run_request(
    request: "RunRequest",
    stdout: int,
    wakeup_pipe: int,
    cancel_pipe: int,
    sandboxed: bool,
    adopts_orphans: bool,
) -> "RunReply | str":
    """Run one program to its end. Return its usage, or an error message if it cannot start."""
    while lingering_input_pipes:
        os.close(lingering_input_pipes.pop())
    stderr_reader, stderr_writer = os.pipe()
    os.set_blocking(stderr_reader, False)
    enlarge_pipe_buffer(stderr_reader)
    # These stay open until the program's end is timed, so that its peer cannot react earlier.
    open_descriptors = [stderr_reader, stderr_writer]
    try:
        open_descriptors.append(os.open(request["stdin"], os.O_RDONLY))
        streams = [
            open_descriptors[-1],
            stdout,
            stdout if request["merge_stderr"] else stderr_writer,
        ]
        for stream, path in request["channels"]:
            streams[stream] = open_named_pipe(path, stream, cancel_pipe)
            (open_descriptors if stream else lingering_input_pipes).append(streams[stream])
        started = time.monotonic()
        tree = start_program(request, streams, sandboxed, adopts_orphans)
        return watch_program(
            request, tree, started, stdout, stderr_reader, (wakeup_pipe, cancel_pipe)
        )
    except OSError as error:
        return str(error.strerror)
    finally:
        for descriptor in open_descriptors:
            os.close(descriptor)


def watch_program(
    request: "RunRequest",
    tree: ProcessTree,
    started: float,
    stdout: int,
    stderr: int,
    wakeup_and_cancel: tuple[int, int],
) -> "RunReply":
    """Poll a program until it exits or exceeds a limit, and return its resource usage.

    Any of its processes that are still running are then killed.
    """
    wakeup, cancel = wakeup_and_cancel
    tail, sampled_at, poll = bytearray(), started, request["poll_seconds"]
    poll_fast_until = 0.0
    stopped_for: Stop = ""
    try:
        while tree.reap_exited_processes() and tree.status is None and not stopped_for:
            # Standard error is not waited on: waking us would cost the program CPU time.
            pause = FLOOD_POLL_SECONDS if time.monotonic() < poll_fast_until else poll
            ready = select.select([0, wakeup, cancel], [], [], pause)[0]
            if wakeup in ready:
                os.read(wakeup, 4096)
            elif ready and is_cancelled(cancel):
                stopped_for = "cancelled"
            before = time.process_time()
            if drain_pipe(stderr, tail, request["stderr_tail_bytes"]):
                poll_fast_until = time.monotonic() + FLOOD_GAP_SECONDS
            tree.drain_seconds += time.process_time() - before
            if time.monotonic() - sampled_at >= poll and not stopped_for:
                sampled_at = time.monotonic()
                stopped_for = first_exceeded_limit(request, tree, stdout, sampled_at - started)
        ended_at = time.monotonic()
    finally:
        while tree.reap_exited_processes():
            tree.kill_all_processes()
            time.sleep(0.001)
    assert tree.status is not None
    drain_pipe(stderr, tail, request["stderr_tail_bytes"])
    # Under a small limit only the samples count, so that our own size never causes a verdict.
    is_upper_bound = tree.upper_bound_bytes > tree.peak_bytes and not has_small_memory_limit(
        request
    )
    return {
        "exit_code": os.waitstatus_to_exitcode(tree.status),
        "cpu_seconds": tree.cpu_seconds(),
        "wall_seconds": ended_at - started,
        "starved_seconds": tree.seconds_waiting_for_cpu(),
        "ended_at": ended_at,
        "memory_bytes": tree.upper_bound_bytes if is_upper_bound else tree.peak_bytes,
        "memory_is_upper_bound": is_upper_bound,
        "spawned": tree.spawned,
        "was_running": tree.runnable,
        "stopped_for": stopped_for,
        "stderr_tail": bytes(tail),
        "left_unread": any(
            os.read(pipe, 1) for pipe in select.select(lingering_input_pipes, [], [], 0)[0]
        ),
    }


def enlarge_pipe_buffer(pipe: int) -> None:
    """Enlarge a pipe's buffer to 1 MiB, so that the writer rarely has to wait for us to read."""
    import fcntl

    try:
        fcntl.fcntl(pipe, F_SETPIPE_SZ, 1 << 20)
    except OSError:  # over the user's quota; the default size only costs wall time
        return


def protect_supervisor() -> bool:
    """Protect this process from the programs that it runs, and make it adopt their orphans.

    The programs then cannot open this process's memory or file descriptors, and do not inherit its
    real-time priority. Return whether orphaned processes will become children of this one.
    """
    if os.sched_getscheduler(0) == os.SCHED_FIFO:
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_getparam(0))
    try:
        ctypes_core = __import__("_ctypes")  # `ctypes` itself would add half a MiB
    except ImportError:
        return os.getpid() == 1
    results = []
    for arguments in ((PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0), (PR_SET_DUMPABLE, 0, 0, 0, 0)):
        try:
            results.append(
                ctypes_core.call_function(
                    ctypes_core.dlsym(ctypes_core.dlopen(None), "prctl"), arguments
                )
            )
        except AttributeError:  # those names are private, and a later Python may drop them
            results.append(__import__("ctypes").CDLL(None).prctl(*arguments))
    return results[0] == 0 or os.getpid() == 1


def main() -> None:
    # Copied to low numbers, which `select` needs, and which no child inherits.
    stdout, cancel = (os.dup(int(word)) for word in sys.argv[1:3])
    for word in sys.argv[1:3]:
        os.close(int(word))
    sandboxed = sys.argv[3] == "sandboxed"
    adopts_orphans = protect_supervisor()
    # Children inherit these defaults. As PID 1, the supervisor ignores signals with no handler.
    for number in (signal.SIGINT, signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    wakeup, wakeup_writer = os.pipe()
    os.set_blocking(wakeup_writer, False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    signal.set_wakeup_fd(wakeup_writer, warn_on_full_buffer=False)
    while True:
        try:
            request = marshal.load(sys.stdin.buffer)
        except (EOFError, ConnectionError):
            return
        result = run_request(request, stdout, wakeup, cancel, sandboxed, adopts_orphans)
        reply = marshal.dumps(result if isinstance(result, str) else dict(result))
        while reply:  # a signal can cut a long write short
            reply = reply[os.write(1, reply) :]


if __name__ == "__main__":
    main()
