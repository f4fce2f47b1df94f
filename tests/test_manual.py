"""The manual's examples run as written, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
from support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    found = re.findall(r"(?ms)^```(\w+)(?: title=(\S+))?\n(.*?)^```", page.read_text())
    return [block for block in found if block[1] or block[0] in ("sh", "python")]


@pytest.mark.usefixtures("shared_ray")
@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, cli):
    variables = {"__name__": "__main__"}
    for language, title, text in blocks(page):
        if title:
            Path(title).write_text(text)
        elif language == "python":
            exec(text, variables)
            assert "result" not in variables or variables["result"].status == "converged"
        else:
            for program, *args in map(shlex.split, text.splitlines()):
                ran = cli(*args)
                assert (program, ran.status) == ("prodform", 0), ran.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path in re.findall(r"`((?:prodform|agents|coordinator|tests)/[\w/.]+)`", page.read_text()):
        assert (ROOT / path).exists()
    for path, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text()):
        assert (page.parent / path).exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", (page.parent / path).read_text())
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
