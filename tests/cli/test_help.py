"""Walks the whole app, so a new command is held to the same."""

import shlex

import pytest

from tests.cli.calls import TOP, mcsim, parse


def pages(command, *path):
    yield pytest.param(command, path, id=" ".join(["mcsim", *path]))
    for name, member in getattr(command, "commands", {}).items():
        if not member.hidden:
            yield from pages(member, *path, name)


@pytest.mark.parametrize(("command", "path"), list(pages(TOP)))
def test_each_help_explains_itself_and_ends_with_an_example_that_parses(command, path):
    page = mcsim(*path, "--help").stdout
    assert command.short_help.strip().endswith(".")
    assert [parameter.name for parameter in command.params if not parameter.help] == []

    *_, before, example = page.splitlines()
    assert (before, page.count("Example:")) == ("", 1)
    words = shlex.split(example)
    assert words[: 2 + len(path)] == ["Example:", "mcsim", *path]
    parse(words[2:])


def test_commands_are_listed_uncut_in_the_order_of_work():
    listed = mcsim("--help").stdout.partition("Commands:")[2]
    places = [listed.index(f"\n  {name} ") for name in ("new", "check", "run", "verify", "compare", "submit")]
    assert places == sorted(places)
    assert "..." not in listed
