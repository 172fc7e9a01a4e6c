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

    from grader.system.linux.wire_format import Reply, Request
    from grader.system.measurement import Stop
else:  # the C modules behind `os` and `signal`, which cost no extra memory
    import _signal as signal
    import posix as os

THREAD_POLL_SECONDS = 0.05
FLOOD_POLL_SECONDS = 0.0002  # never 0: at real-time priority, that would starve the program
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


def read_proc(path: str) -> bytes:
    """Return the start of a file under /proc, or b"" if its process no longer exists."""
    try:
        descriptor = os.open(f"/proc/{path}", os.O_RDONLY)  # cheaper than a file object
        try:
            return os.read(descriptor, 4096)
        finally:
            os.close(descriptor)
    except OSError:
        return b""


def proc_stat(process: int | str) -> list[bytes]:
    """Return the fields of /proc/PID/stat after the name, or [] if the process is gone."""
    return read_proc(f"{process}/stat").rpartition(b")")[2].split()


def resident_bytes(pid: int, stat: list[bytes], *, split_shared: bool) -> int:
    if stat[STATE] == b"Z":  # the main thread has exited, so ask another thread for the size
        try:
            stat = proc_stat(f"{pid}/task/{os.listdir(f'/proc/{pid}/task')[-1]}")
        except (OSError, IndexError):
            return 0
    if split_shared:  # pages shared after a fork count once, not once per process
        pss_fields = read_proc(f"{pid}/smaps_rollup").partition(b"\nPss:")[2].split()
        if pss_fields:
            return int(pss_fields[0]) * 1024
    return int(stat[RESIDENT_PAGES]) * PAGE_BYTES if stat else 0


def is_runnable(pid: int, stat: list[bytes], *, check_threads: bool) -> bool:
    """Return whether a process is running, or is waiting only for a CPU or the disk."""
    stats = [stat]
    if check_threads and int(stat[THREADS]) > 1:
        try:
            stats = [proc_stat(f"{pid}/task/{name}") for name in os.listdir(f"/proc/{pid}/task")]
        except OSError:
            return False
    return any(thread and thread[STATE] in (b"R", b"D") for thread in stats)


def had_child_or_thread(pid: int) -> bool:
    """Return whether an exited process ever had a child process or a second thread."""
    try:
        all_threads = time.clock_gettime_ns(~pid << 3 | 2)  # what clock_getcpuclockid gives
        main_thread = int(read_proc(f"{pid}/schedstat").split()[0])
        return 0 < main_thread < all_threads or int(proc_stat(pid)[CHILD_FAULTS]) > 0
    except (OSError, IndexError):  # rely on the periodic samples instead
        return False


def exceeds_folder_limits(request: "Request") -> bool:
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

    The kernel includes the supervisor's `inherited_bytes` in the program's peak memory. A peak up
    to that size is only an upper bound, so it is stored separately from the measured `peak_bytes`.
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

    def starved_seconds(self) -> float:
        """Return how long the program was ready to run but had to wait for a CPU."""
        return max(0.0, self._runnable_seconds - self.cpu_seconds() - self.drain_seconds)

    def members(self, max_count: int) -> dict[int, list[bytes]]:
        """Return the /proc stat fields of each live process by pid. Stop after `max_count` + 1."""
        pids = sorted(int(name) for name in os.listdir("/proc") if name.isdigit())
        self._unrelated.intersection_update([0, *pids])
        stats: dict[int, list[bytes]] = {}
        own_pid = os.getpid()
        # Oldest first, even when the numbers wrap around, so parents come before children.
        for pid in sorted(pids, key=lambda pid: pid < self.leader):
            if pid == own_pid or pid in self._unrelated or not (stat := proc_stat(pid)):
                continue
            parent = int(stat[PARENT])
            if parent == own_pid or parent in stats:
                stats[pid] = stat
                if len(stats) > max_count:
                    break
            elif parent in self._unrelated:
                self._unrelated.add(pid)
        return stats

    def sample(self, max_tasks: int) -> int:
        """Update the time and memory used, and return the number of threads."""
        members = self.members(max_tasks)
        has_several_processes = len(members) > 1
        total = 0
        for pid, stat in members.items():
            self._ticks[pid] = int(stat[USER_TICKS]) + int(stat[SYSTEM_TICKS])
            if len(members) <= max_tasks:
                total += resident_bytes(pid, stat, split_shared=has_several_processes)
        # A sum counts only if two samples confirm it, because vfork briefly shows memory twice.
        confirmed_bytes = min(total, self._last_total_bytes) if has_several_processes else total
        self.peak_bytes = max(self.peak_bytes, confirmed_bytes)
        self._last_total_bytes = total
        self._sample_states(members)
        threads = sum(int(stat[THREADS]) for stat in members.values())
        self.spawned |= threads > 1
        return threads

    def _sample_states(self, members: dict[int, list[bytes]]) -> None:
        """Update `runnable`, and add to the time that the program has been ready to run."""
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

    def reap(self) -> bool:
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

    def kill(self) -> None:
        if self.sandboxed and os.getpid() == 1:
            targets = [-1]  # everything else in the sandbox's own PID namespace, in one step
        else:
            # Kill whole process groups, so that no new fork escapes. The leader started its own
            # session, so these groups hold no unrelated process. The caller repeats as needed.
            groups = {int(stat[GROUP]) for stat in self.members(MAX_PROCESSES_PER_KILL).values()}
            targets = [-group for group in groups if group > 1]
        for target in targets:
            try:
                os.kill(target, signal.SIGKILL)
            except (ProcessLookupError, PermissionError):
                continue


def child_rlimits(request: "Request", sandboxed: bool) -> list[tuple[int, int, int]]:
    """Return the kind, soft value and hard value of each rlimit that the child must change."""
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


def is_cancelled(cancel: int) -> bool:
    """Return whether the grader has cancelled the run. Exit if the grader has disconnected."""
    ready = select.select([0, cancel], [], [], 0)[0]
    if 0 in ready:
        sys.exit()
    return bool(ready)


def open_named_pipe(path: bytes, stream: int, cancel: int) -> int:
    """Open a named pipe, for reading if `stream` is 0 and otherwise for writing.

    open() blocks until the peer opens the pipe, so a timer checks for cancellation.
    """

    def give_up_if_cancelled(*_: object) -> None:
        if is_cancelled(cancel):
            raise InterruptedError(0, "cancelled")

    signal.signal(signal.SIGALRM, give_up_if_cancelled)
    signal.setitimer(signal.ITIMER_REAL, CHANNEL_POLL_SECONDS, CHANNEL_POLL_SECONDS)
    try:
        return os.open(path, os.O_WRONLY if stream else os.O_RDONLY)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def has_small_memory_limit(request: "Request") -> bool:
    """Return whether the memory limit is less than twice this supervisor's own size."""
    return request["memory_bytes"] < 2 * int(read_proc("self/statm").split()[1]) * PAGE_BYTES


def find_launcher(program: bytes) -> bytes | None:
    """Return the path of setsid, or None if it is missing or unsafe to use for `program`.

    setsid would search PATH for a relative name, and pass a file of unknown format to the shell.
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


def adopt_program(launcher: int, sandboxed: bool) -> ProcessTree | None:
    """Wait for the launcher to exit, and return the program that it forked.

    The program is then a child of this supervisor. Return None if the program's exec failed.
    """
    if os.WIFSTOPPED(os.waitpid(launcher, os.WUNTRACED)[1]):  # by the program
        os.kill(launcher, signal.SIGKILL)
        os.waitpid(launcher, 0)
    pid = next(iter(ProcessTree(launcher, sandboxed).members(0)), None)  # the oldest child
    if pid is None:
        return None
    while int((stat := proc_stat(pid))[FLAGS]) & PF_FORKNOEXEC:
        if stat[STATE] == b"Z":
            os.waitpid(pid, 0)
            return None
        time.sleep(FLOOD_POLL_SECONDS)
    return ProcessTree(pid, sandboxed)


def start_program(
    request: "Request", streams: list[int], sandboxed: bool, adopts_orphans: bool
) -> ProcessTree:
    """Start the program, through the launcher if its memory must be measured exactly."""
    argv = request["argv"]
    os.chdir(request["folder"])
    if adopts_orphans and has_small_memory_limit(request) and (launcher := find_launcher(argv[0])):
        pid, _ = fork_and_exec([launcher, *argv], request, streams, sandboxed)
        if tree := adopt_program(pid, sandboxed):
            return tree
    pid, inherited_bytes = fork_and_exec(argv, request, streams, sandboxed)
    return ProcessTree(pid, sandboxed, inherited_bytes)


def fork_and_exec(
    argv: list[bytes], request: "Request", streams: list[int], sandboxed: bool
) -> tuple[int, int]:
    """Start a program, and return its pid and the most memory that it can have inherited.

    This uses fork, because vfork would charge all the supervisor's memory to the child.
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
    request: "Request", tree: ProcessTree, stdout: int, wall_seconds: float
) -> "Stop":
    """Sample the running program, and return the first hard limit that it exceeds, or ""."""
    disk = os.fstatvfs(stdout)
    if disk.f_blocks and disk.f_bavail * disk.f_frsize < request["least_free_bytes"]:
        return "disk"
    if tree.sample(request["tasks"]) > request["tasks"]:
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
    starved = tree.starved_seconds()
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
    request: "Request", stdout: int, wakeup: int, cancel: int, sandboxed: bool, adopts_orphans: bool
) -> "Reply | str":
    """Run one program to its end. Return its usage, or an error message if it cannot start."""
    while lingering_input_pipes:
        os.close(lingering_input_pipes.pop())
    stderr_reader, stderr_writer = os.pipe()
    os.set_blocking(stderr_reader, False)
    widen_pipe(stderr_reader)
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
            streams[stream] = open_named_pipe(path, stream, cancel)
            (open_descriptors if stream else lingering_input_pipes).append(streams[stream])
        started = time.monotonic()
        tree = start_program(request, streams, sandboxed, adopts_orphans)
        return watch_program(request, tree, started, stdout, stderr_reader, (wakeup, cancel))
    except OSError as error:
        return str(error.strerror)
    finally:
        for descriptor in open_descriptors:
            os.close(descriptor)


def watch_program(
    request: "Request",
    tree: ProcessTree,
    started: float,
    stdout: int,
    stderr: int,
    wakeup_and_cancel: tuple[int, int],
) -> "Reply":
    """Poll a program until it exits or exceeds a limit, kill what remains, and return its usage."""
    wakeup, cancel = wakeup_and_cancel
    tail, flooding, sampled_at, poll = bytearray(), False, started, request["poll_seconds"]
    stopped_for: Stop = ""
    try:
        while tree.reap() and tree.status is None and not stopped_for:
            # Standard error is not waited on: waking us would cost the program CPU time.
            pause = FLOOD_POLL_SECONDS if flooding else poll
            ready = select.select([0, wakeup, cancel], [], [], pause)[0]
            if wakeup in ready:
                os.read(wakeup, 4096)
            elif ready and is_cancelled(cancel):
                stopped_for = "cancelled"
            before = time.process_time()
            flooding = drain_pipe(stderr, tail, request["stderr_tail_bytes"])
            tree.drain_seconds += time.process_time() - before
            if time.monotonic() - sampled_at >= poll and not stopped_for:
                sampled_at = time.monotonic()
                stopped_for = first_exceeded_limit(request, tree, stdout, sampled_at - started)
        ended_at = time.monotonic()
    finally:
        while tree.reap():
            tree.kill()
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
        "starved_seconds": tree.starved_seconds(),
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


def widen_pipe(pipe: int) -> None:
    """Enlarge a pipe to 1 MiB, so that a program rarely blocks on it between two polls."""
    import fcntl

    try:
        fcntl.fcntl(pipe, F_SETPIPE_SZ, 1 << 20)
    except OSError:  # over the user's quota; the default size only costs wall time
        return


def protect_supervisor() -> bool:
    """Become the parent of orphaned processes, and protect this process from the programs.

    Programs can then neither inherit its real-time priority nor open its memory or descriptors.
    Return whether orphans will be adopted.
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
