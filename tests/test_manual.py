"""Every block of the manual is run, page by page, from an empty folder."""

import re
import runpy
import shlex
from itertools import pairwise
from pathlib import Path

import pytest

import syncframe as sf
from syncframe.extend import registry

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(?:Save\sthis\sas\s`(\S+)`:\n\n)?^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
ESTIMATE = r"(-?[\d.]+) ± ([\d.]+)"
BY_CI = {
    "make demo": "make demo",
    "make test": "make test",
    "pip install .": "make test-wheel",
}
"""Commands that build the project, and the step of CI that stands for each."""


def commands(block):
    return [shlex.split(line, comments=True) for line in block.replace("\\\n", "").splitlines()]


def check_printed(line, printed):
    """A command printed it. In chaos, an estimate need only agree within its uncertainty."""
    pattern = r"\s+".join(map(re.escape, re.sub(ESTIMATE, "§", line).split())).replace("§", ESTIMATE)
    found = re.search(pattern, printed)
    assert found, line
    for (a, da), (b, db) in zip(re.findall(ESTIMATE, line), re.findall(ESTIMATE, found[0]), strict=True):
        assert float(a) == pytest.approx(float(b), abs=float(da) + float(db))


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```" in page.read_text("utf-8")], ids=lambda page: page.name
)
def test_each_block_runs(page, cli, shell, capsys, monkeypatch, quiet):
    printed, installed = "", False
    for name, language, block in BLOCK.findall(page.read_text("utf-8")):
        Path(name or f"block.{language}").write_text(block, "utf-8")
        if language == "sh":
            for words in commands(block):
                if (line := shlex.join(words)) in BY_CI:
                    assert BY_CI[line] in (ROOT / ".ci" / "run").read_text().splitlines()
                elif installed := installed or words[0] != "syncframe":
                    printed += shell(line)
                else:
                    with monkeypatch.context() as patch:  # as a process would, it forgets a --plugin
                        patch.setattr(registry, "_found", list(registry._found))
                        printed += cli(*words[1:]).out
                assert all(Path(path).stat().st_size for flag, path in pairwise(words) if flag == "-o")
        elif language == "python":
            runpy.run_path(name or "block.python", run_name="__main__")
            out = capsys.readouterr().out
            assert all(said in out for said in re.findall(r"^print\(.*\.verdict\)  # (.*)", block, re.MULTILINE))
        elif language == "console":
            for line in block.splitlines():
                check_printed(line, printed)
        elif not name:  # a named file is used by the commands after it
            assert language in ("toml", "text")
            assert not cli("run", f"block.{language}").err


def anchor(heading):
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_leads_somewhere(page):
    text = re.sub("`[^`]*`", "", BLOCK.sub("", page.read_text("utf-8")))
    for path, place in re.findall(r'(?:\]\(|src=")(?!http)([^)"#]*)#?([^)"]*)', text):
        assert (target := page.parent / path if path else page).exists(), path
        if place:
            assert place in map(anchor, re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)), place


def test_the_readme_lists_every_page_and_the_page_on_python_every_name():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text("utf-8")] == []
    assert [name for name in dir(sf) if f"`{name}`" not in (ROOT / "docs" / "python.md").read_text("utf-8")] == []
