"""The "communication" task type of CMS, the IOI's contest system.

One or more processes of the solution talk over named pipes with a manager, which is a program
provided by the task.
"""

import shutil
from functools import partial

from grader.common.frozen import frozen
from grader.languages.executable import Program
from grader.system.measurement import Redirects
from grader.task.cases import Case
from grader.task.programs import CheckerProgram, CheckerProtocol, ProgramFiles
from grader.tasktypes.interaction import Interaction, run_interaction, wait_for_interaction
from grader.tasktypes.task_type import Judge, TaskType
from grader.tasktypes.worker_context import WorkerContext
from grader.verdicts.verdict import CaseResult, CheckerResult


@frozen
class Communication(TaskType):
    """A task type in which the task's own "manager" program talks with the solution over pipes.

    The solution may run as several processes at once.
    """

    manager: ProgramFiles
    processes: int = 1
    by_name: bool = False  # whether the pipes' paths are arguments, instead of stdin and stdout
    numbered: bool = False  # whether each process gets its index as an argument
    is_checked: bool = False  # whether a checker scores the manager's output

    name = "communication"
    is_interactive = True
    unix_only_feature = "a CMS manager, which talks over named pipes,"

    def programs(self) -> dict[str, ProgramFiles]:
        return {"manager": self.manager}

    def open_case_judge(self, program: Program, worker: WorkerContext) -> Judge:
        return _CommunicationJudge(self, program, worker)


class _CommunicationJudge:
    def __init__(self, settings: Communication, program: Program, worker: WorkerContext) -> None:
        self._settings = settings
        self._limits = worker.task.limits
        self._checker = worker.checker
        self._fifo_pairs = [worker.make_fifo_pair(number) for number in range(settings.processes)]
        self._processes = [
            worker.open_solution(program, fifos, number)
            for number, fifos in enumerate(self._fifo_pairs)
        ]
        seconds = settings.processes * (self._limits.cpu_seconds + 1)  # as in CMS
        manager = CheckerProgram(settings.manager, CheckerProtocol.CMS)
        self._manager = worker.open_program_checker("manager", manager, self._fifo_pairs, seconds)

    def __call__(self, case: Case) -> CaseResult:
        interaction = run_interaction(
            partial(self._run_manager_and_solution, case), self._manager, self._limits, case
        )

        # Called only if no process failed, because a manager may itself fail when a process dies.
        def check() -> CheckerResult:
            if not self._settings.is_checked:
                return self._manager.parse_checker_result(interaction.manager, case)
            with self._manager.process.sandbox.open_stdout() as report:
                return self._checker.check_output(case, report)

        return self._processes[interaction.first_failed].judge_with_check(
            case, interaction.usage, check
        )

    def _run_manager_and_solution(self, case: Case, extra_seconds: float) -> Interaction:
        manager = self._manager.process
        manager.sandbox.clear()
        input_file = shutil.copyfile(case.input, manager.sandbox.folder / "input.txt")
        for number in range(self._settings.processes):
            self._start_solution_process(number, case, extra_seconds)
        sides = [fifos.manager_pipes for fifos in self._fifo_pairs]
        manager.start_program(
            [pipe for side in sides for pipe in (side.from_solution, side.to_solution)],
            Redirects(input_file, is_interactive=True),
            waiting=self._limits.wall_seconds + extra_seconds,
        )
        return wait_for_interaction(
            manager.sandbox,
            [process.sandbox for process in self._processes],
            self._fifo_pairs,
            lambda usage: bool(usage.exit_code or usage.stopped_for),
            self._limits,
            on_streams=not self._settings.by_name,
        )

    def _start_solution_process(self, process_index: int, case: Case, extra_seconds: float) -> None:
        settings, fifos = self._settings, self._fifo_pairs[process_index]
        fifos.recreate_pipes()
        # Open the input pipe first, as isolate does. The IOI's managers rely on that order.
        pipes = fifos.to_solution, fifos.from_solution
        arguments = list(map(str, pipes)) if settings.by_name else []
        if settings.numbered:
            arguments.append(str(process_index))
        channels = () if settings.by_name else tuple(enumerate(pipes))
        redirects = Redirects(channels=channels, is_interactive=True)
        self._processes[process_index].start_interactive(
            case, arguments, redirects, extra_seconds, settings.processes
        )
