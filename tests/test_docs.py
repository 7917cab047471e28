"""The Python blocks of the README and the manual run, and their links lead somewhere."""

import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PYTHON_BLOCK = re.compile(r"^( *)```python\b.*\n((?:.*\n)*?)\1```", re.MULTILINE)
ANY_CODE = re.compile(r"```.*?```|`[^`\n]*`", re.DOTALL)
LOCAL_LINK = re.compile(r"\]\((?!\w+:)([^)#\s]+)")


def program_of(text):
    """The page's Python blocks, each on its own lines, so that a traceback gives the page's."""
    program = ""
    for block in PYTHON_BLOCK.finditer(text):
        program += "\n" * (text.count("\n", 0, block.start(2)) - program.count("\n"))
        program += textwrap.dedent(block[2])
    return program


def test_blocks_keep_their_order_and_line_numbers():
    page = "Text\n```python\na = 1\n```\n```sh\nls\n```\n- Item\n  ```python\n  b = a\n  ```\n"
    assert program_of(page) == "\n\na = 1\n\n\n\n\n\n\nb = a\n"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_python_blocks_run(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    assert len(PYTHON_BLOCK.findall(text)) == text.count("```python"), "a block is not closed"
    # A process of its own, because a page may patch SciPy or save a calibration.
    script, folder = tmp_path / page.name, tmp_path / "empty"
    script.write_text(program_of(text), encoding="utf-8")
    folder.mkdir()
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setenv("FIRLANE_CALIBRATION", str(tmp_path / "calibration.json"))
    result = subprocess.run(
        [sys.executable, script], cwd=folder, capture_output=True, text=True, timeout=300
    )
    assert result.returncode == 0, result.stderr
    assert f"{page.name}:" not in result.stderr, "a line of the page gave a warning"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = LOCAL_LINK.findall(ANY_CODE.sub("", page.read_text(encoding="utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []
