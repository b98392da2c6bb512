"""The layout of every `--help`. A command's docstring is a summary, more text if it needs any, and an example."""

from typing import Any

from typer.core import TyperGroup

EXAMPLE = "Example: "
UNWRAPPED = "\b\n"  # typer's mark for a paragraph that stays as it is


class HelpPages(TyperGroup):
    """The top group. It lays out the pages of all commands below it."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        _lay_out(self)


def _lay_out(command: Any) -> None:
    """The example goes below the options, in one line that can be copied. Lists show the summary uncut."""
    command.help, mark, example = (command.help or "").partition(EXAMPLE)
    command.epilog = UNWRAPPED + mark + " ".join(example.split()) if mark else None
    command.short_help = command.help.partition("\n\n")[0]
    for member in getattr(command, "commands", {}).values():
        _lay_out(member)
