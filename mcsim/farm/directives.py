"""Options of sbatch and qsub, read as they read them, and those among them that would break a run."""

import re
import shlex
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from mcsim.farm.user_settings import tell_once

PREFIXES = {"slurm": "#SBATCH", "pbs": "#PBS"}
FLAGS = {"slurm": "HOsvQW", "pbs": "VhfnxXGzI"}  # letters without a value, which another may follow, as in -vt5
COMPONENTS = ("hetjob", "packjob")  # each begins a further job

OWN = "sets a job's name, log or walltime, which mcsim sets itself"
ELSEWHERE = "would hide the jobs from squeue; export SLURM_CLUSTERS in its place"
SHORTER = "lets a job end before its walltime, so the coordinator could not hand over in time"
SEVERAL = "makes several jobs of one, which mcsim could not follow or cancel; workers.jobs sets their number"
NO_ID = "keeps the submission from answering at once with a job's id"


class Rule(NamedTuple):
    names: tuple[str, ...]
    harm: str
    value: str = ""  # a pattern, if only some values do the harm
    refused: bool = False  # or else left out, so that a file which has it still works


RULES = {
    "slurm": [
        Rule(("--job-name", "--output", "--error", "--time", "--chdir", "-J", "-o", "-e", "-t", "-D"), OWN),
        Rule(("--clusters", "-M"), ELSEWHERE),
        Rule(("--wait", "--wrap", "--quiet", "--help", "--usage", "--version", "-W", "-Q", "-h", "-V"), NO_ID),
        Rule(("--signal",), SHORTER, "^R?B"),  # B aims at the job's script
        Rule(COMPONENTS, SEVERAL),
        Rule(("--array", "-a"), SEVERAL, refused=True),
        Rule(("--time-min",), SHORTER, refused=True),
        Rule(("--test-only",), NO_ID, refused=True),
    ],
    "pbs": [
        Rule(("-J", "-t"), SEVERAL, refused=True),
        Rule(("-l",), SHORTER, r"\b(min|max)_walltime\s*=", refused=True),
        Rule(("-N", "-o", "-e", "-j"), OWN),
        Rule(("-l",), OWN, r"\bwalltime\s*="),
        Rule(("-I", "-z"), NO_ID),
        Rule(("-W",), NO_ID, r"\bblock\s*=\s*[ty1]"),
    ],
}
# Written out like this among the `directives`, they are refused too.
PLAIN = {
    "slurm": {r"-M|--clusters?[=\s]": ELSEWHERE, r"-[JoetD]|--(job-name|output|error|time|chdir)[=\s]": OWN},
    "pbs": {r"-[Noej]|-l.*\bwalltime=": OWN},
}


class Option(NamedTuple):
    name: str  # as it is written, such as "-t" or "--ti"
    words: list[str]

    @property
    def value(self) -> str:
        return " ".join(self.words).removeprefix(self.name).lstrip("= ")


def fault_of(kind: str, directive: str) -> str:
    """Why an entry of `directives` is refused, as the rest of a sentence; empty if it is not."""
    if not directive.startswith("-"):
        return "must begin with its option, without #SBATCH or #PBS"
    plain = (harm for pattern, harm in PLAIN[kind].items() if re.search(rf"(^|\s)({pattern})", directive))
    return next(plain, "") or refusal_of(kind, directive)


def refusal_of(kind: str, directive: str) -> str:
    rules = (_rule_for(kind, option) for option in options(kind, directive))
    return next((rule.harm for rule in rules if rule and rule.refused), "")


def harmless_part(kind: str, directive: str) -> str:
    """Each option that is left out is named in a warning."""
    written, kept = list(options(kind, directive)), []
    for option in written:
        if rule := _rule_for(kind, option):
            tell_once(f"mcsim's jobs leave out the directive {shlex.join(option.words)!r}: it {rule.harm}")
        else:
            kept.append(option)
    return directive if kept == written else shlex.join(word for option in kept for word in option.words)


def harmless_lines(kind: str, lines: list[str]) -> list[str]:
    """Shell lines, with only the harmless part of the directives among them."""
    kept = list(lines)
    for number, directive in in_header(kind, lines).items():
        part = harmless_part(kind, directive)
        kept[number] = f"{PREFIXES[kind]} {part}" if part else ""
    return kept


def in_header(kind: str, lines: list[str]) -> dict[int, str]:
    """The directives among a script's lines, by line. They count only before its first command."""
    header = enumerate(takewhile(lambda line: line.lstrip()[:1] in ("", "#"), lines))
    return {n: found[1] for n, line in header if (found := re.match(rf"{PREFIXES[kind]}\s*(.+)", line))}


def options(kind: str, directive: str) -> Iterator[Option]:
    groups: list[list[str]] = []
    for word in _words(directive):
        if not groups or word.lower() in COMPONENTS or (word.startswith("-") and groups[-1] != ["--comment"]):
            groups.append([])
        groups[-1].append(word)
    for first, *rest in groups:
        while re.match(f"-[{FLAGS[kind]}].", first):
            yield Option(first[:2], [first[:2]])
            first = f"-{first[2:]}"
        yield Option(first[:2] if re.match("-[^-]", first) else first.partition("=")[0].lower(), [first, *rest])


def _words(directive: str) -> list[str]:
    try:
        return shlex.split(directive, comments=True)
    except ValueError:  # a quote is not closed, which is for the scheduler to judge
        return directive.split()


def _rule_for(kind: str, option: Option) -> Rule | None:
    """sbatch takes any beginning of a long name that is not ambiguous."""
    abbreviated = option.name.startswith("--")
    for rule in RULES[kind]:
        named = any(name.startswith(option.name) if abbreviated else name == option.name for name in rule.names)
        if named and re.search(rule.value, option.value, re.IGNORECASE):
            return rule
    return None
