"""The manual keeps up with the product."""

import re
import shlex
from pathlib import Path

from tests.cli.calls import parse

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LINK = r"\]\((?!https:)([^)#]*)#?([^)]*)\)"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    links = [(page, *link) for page in PAGES for link in re.findall(LINK, page.read_text())]
    assert sum(bool(anchor) for *_, anchor in links) > 30
    for page, file, anchor in links:
        target = page.parent / file if file else page
        assert target.exists(), page
        assert not anchor or anchor in anchors(target), page


def test_the_readme_names_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


def test_the_commands_in_examples_have_those_options():
    blocks = [block for page in PAGES for block in re.findall(r"```sh\n(.*?)```", page.read_text(), re.DOTALL)]
    lines = re.split(r"\n| && ", "".join(blocks).replace("\\\n", " "))
    commands = [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("mcsim ")]
    assert len(commands) > 30
    for words in commands:
        parse(words)
