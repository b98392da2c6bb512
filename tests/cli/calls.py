from typer.testing import CliRunner

from mcsim.cli.commands import app


def mcsim(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
