"""Kattis's multi-pass task type, in which a solution runs several times on one case.

After each run, the checker may write the input for another run.
"""

from dataclasses import replace

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.languages.executable import Program
from grader.task.cases import Case
from grader.task.programs import ProgramFiles
from grader.task.task import TaskKind
from grader.tasktypes.kattis_protocol import KattisValidator
from grader.tasktypes.task_type import Judge, TaskType, open_judge_for_type
from grader.tasktypes.worker_context import WorkerContext
from grader.verdicts.verdict import CaseResult, merge_runs_of_case


@frozen
class MultiPass(TaskType):
    """The task type in which a solution runs several times on one case."""

    each_pass: TaskKind  # the task type of a single pass
    passes: int  # the maximum number of passes

    @property
    def name(self) -> str:
        return f"multi-pass {self.each_pass.name}"

    @property
    def is_interactive(self) -> bool:
        return self.each_pass.is_interactive

    def programs(self) -> dict[str, ProgramFiles]:
        return self.each_pass.programs()

    def open_case_judge(self, program: Program, worker: WorkerContext) -> Judge:
        judge_pass = open_judge_for_type(self.each_pass, program, worker)
        # There is no validator while a model solution is writing the answers.
        if not worker.program_checkers:
            raise GraderError(
                "cannot make an answer for a multi-pass task, in which a solution runs repeatedly",
                "put an answer file beside the input, such as 1.ans for 1.in",
            )
        [validator] = worker.program_checkers
        assert isinstance(validator, KattisValidator)
        next_input = worker.make_folder() / "input"

        def judge(case: Case) -> CaseResult:
            runs: list[CaseResult] = []
            while len(runs) < self.passes:
                validator.is_in_later_pass = bool(runs)
                runs.append(judge_pass(replace(case, input=next_input) if runs else case))
                if not (runs[-1].passed and validator.take_next_input(next_input)):
                    return merge_runs_of_case(case, runs)
            raise validator.process.make_error(
                f"it asked for more than {self.passes} passes (runs of the solution)",
                case.name,
            )

        return judge
