"""Warns of an option, or a key in one, that is given again, so that its earlier value is lost."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from mcsim.cli.common import tell
from mcsim.errors import Finding


def watch_repeats(command: Any) -> None:
    """In all commands below this one. The last value wins, since scripts override their own options that way."""
    for member in getattr(command, "commands", {}).values():
        watch_repeats(member)
    if hasattr(command, "commands"):
        return
    parse_args = command.parse_args

    def watched(context: Any, arguments: list[str]) -> Any:
        rest = parse_args(context, list(arguments))
        values, _, given = command.make_parser(context).parse_args(list(arguments))
        tell("warning", _repeats(values, given))
        return rest

    command.parse_args = watched


def _repeats(values: dict[str, Any], given: list[Any]) -> Iterator[Finding]:
    for option, count in Counter(given).items():
        if count == 1 or option.is_flag:
            continue
        value, name = values[option.name], option.opts[0]
        if not option.multiple:
            yield Finding(f"this is given {count} times, and only the last counts: {value!r}", name)
        elif (option.metavar or "").startswith("KEY="):
            last = {_key(item): item for item in value}
            for item in (item for item in value if item != last[_key(item)]):
                yield Finding(f"{item!r} is ignored, since {last[_key(item)]!r} follows", name)


def _key(item: str) -> str:
    return item.partition("=")[0].strip()
