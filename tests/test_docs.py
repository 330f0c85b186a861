"""The manual's examples run, and print what it says they print.

A page's `python` blocks and the `crf-products` lines of its `bash` blocks run in order, in a
folder with copies of assets/ and configs/. A `text` block right after one is its output, in which
`...` stands for anything.
"""

import re
import shlex
import shutil
import subprocess
import sys

import pytest

from spacy_crf_products.cli import main
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n(?:\n?```text\n(.*?)^```\n)?", re.S | re.M)


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def examples(page):
    blocks = BLOCK.findall(page.read_text("utf8"))
    return [block for block in blocks if block[0] in ("python", "bash")]


def run_commands(code, capfd):
    for line in code.replace("\\\n", " ").splitlines():
        if not line.startswith("crf-products"):
            continue
        words = shlex.split(line, comments=True)
        if {"|", ">", "<", "&&"} & set(words):
            command = line.replace("crf-products", f"{sys.executable} -m spacy_crf_products")
            subprocess.run(command, shell=True, check=True)
        else:
            assert main(words[1:]) == 0, f"{line}\n{capfd.readouterr().err}"


def shows(expected, printed):
    pattern = ".*?".join(re.escape(" ".join(part.split())) for part in expected.split("..."))
    return re.search(pattern, " ".join(printed.split())) is not None


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=name_of)
def test_examples(page, tmp_path, monkeypatch, capfd):
    for folder in ("assets", "configs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "manual"}
    for language, code, expected in examples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        else:
            run_commands(code, capfd)
        out, err = capfd.readouterr()
        assert shows(expected, out + err) or shows(expected, err + out), f"{code}\n{out}{err}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf8"), flags=re.S)
    for link in re.findall(r"\]\((?!http)([^)]+)\)", prose):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf8")
    assert [
        page.name for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in readme
    ] == []
