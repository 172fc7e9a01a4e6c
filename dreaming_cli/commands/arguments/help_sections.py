"""Showing a command's options in sections, by their purpose."""

from collections.abc import Iterator

import click

# Each option of a judging command has one place here, the same in every command.
SECTIONS = {
    "What to judge": "--cmd --class --pick --fresh --watch",
    "The task": "--tests --gen --reference --validator --task --task-file --checker --tolerance",
    "Which cases": "--subtask --case --fail-fast --all --from --seed --seconds --shrink-seconds",
    "Output": "--summary --no-spoilers --json --csv --report --output --keep --verbose",
    "Limits": "--time-limit --memory-limit --compile-time-limit --checker-time-limit --strict",
    "Other": "--jobs --sandbox --share --help",
}


class SectionedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = {name: each for each in self.get_params(ctx) for name in each.opts}
        for title, names in SECTIONS.items():
            chosen = [options[name] for name in names.split() if name in options]
            if rows := list(_rows(ctx, chosen)):
                with formatter.section(title):
                    formatter.write_dl(rows)


def _rows(ctx: click.Context, options: list[click.Parameter]) -> Iterator[tuple[str, str]]:
    return filter(None, (option.get_help_record(ctx) for option in options))
