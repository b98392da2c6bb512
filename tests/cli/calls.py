from typer.main import get_command
from typer.testing import CliRunner

from mcsim.cli.commands import app

TOP = get_command(app)


def mcsim(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def parse(words):
    """Raises for an unknown command or option, a wrong value or a missing argument."""
    called, arguments = TOP, list(words)
    while hasattr(called, "commands"):
        called = called.commands[arguments.pop(0)]
    called.make_context("mcsim", arguments)
