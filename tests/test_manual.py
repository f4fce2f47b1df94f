"""The manual's examples run as written and print what it says, and its links lead somewhere."""

import re
import shlex
from pathlib import Path
from unittest.mock import patch

import pytest
from support import ROOT, with_long

from prodform.kinds.registry import KINDS

GUIDES = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *GUIDES]
BLOCK = r"(?ms)^```(\w+)(?: title=(\S+)| status=(\d))?\n(.*?)^```(?:\n```text\n(.*?)^```)?"


def blocks(page):
    found = re.findall(BLOCK, page.read_text())
    return [block for block in found if block[1] or block[0] in ("sh", "python")]


def unmet(claims, printed):
    """The lines that were not printed. Spacing does not count, and … stands for anything."""
    lines = [" ".join(line.split()) for line in printed.splitlines()]
    return [
        claim
        for claim in claims.splitlines()
        for pattern in [".*".join(map(re.escape, " ".join(claim.split()).split("…")))]
        if not any(re.fullmatch(pattern, line) for line in lines)
    ]


def test_a_false_claim_is_noticed():
    assert unmet("a … 2\nb 3", "a   1  2\nb 31") == ["b 3"]


@pytest.fixture
def _kinds_restored():
    with patch.dict(KINDS):
        yield


@pytest.mark.usefixtures("shared_ray", "_kinds_restored")
@pytest.mark.parametrize(
    "page", with_long(filter(blocks, PAGES), PAGES), ids=lambda page: page.name
)
def test_examples_print_what_they_claim(page, cli, capsys):
    variables = {"__name__": "__main__"}
    for language, title, status, text, claims in blocks(page):
        if title:
            Path(title).parent.mkdir(exist_ok=True)
            Path(title).write_text(text)
            continue
        printed = ""
        if language == "python":
            exec(text, variables)
            printed = capsys.readouterr().out
        for program, *args in map(shlex.split, text.splitlines() * (language == "sh")):
            ran = cli(*args)
            if "apt install" in ran.err:
                pytest.skip(ran.err)
            assert (program, ran.status) == ("prodform", int(status or 0)), ran.err
            printed += ran.err + ran.out
        assert claims, f"no output is shown for {text}"
        assert unmet(claims, printed) == [], printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path in re.findall(r"`((?:prodform|agents|coordinator|tests)/[\w/.]+)`", page.read_text()):
        assert (ROOT / path).exists()
    for path, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text()):
        assert (page.parent / path).exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", (page.parent / path).read_text())
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
