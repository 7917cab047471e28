"""The commit that a build names, and what the PyInstaller hook relies on."""

import ast
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import firlane as fl

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "src" / "firlane"
IMPORT = re.compile(r"^\s*(?:from (\w+)[\w.]* import|import (\w+))", re.MULTILINE)


def test_info_names_the_commit():
    info = fl.info()
    assert info.commit is None or re.fullmatch(r"[0-9a-f]{40}(-dirty)?", info.commit)
    assert re.search(f"Commit: +{info.commit or 'not known'}\n", str(info))


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_the_commit_of_a_clone_an_archive_and_a_bare_copy(tmp_path):
    def git(*arguments):
        settings = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        settings += ["-c", "commit.gpgsign=false"]
        return subprocess.check_output(["git", *settings, *arguments], cwd=tmp_path, text=True)

    def commit_of(root):
        written = tmp_path / "written.py"
        subprocess.run([sys.executable, root / "tools" / "write_commit.py", written], check=True)
        return ast.literal_eval(written.read_text().removeprefix("COMMIT = "))

    for root in (tmp_path, tmp_path / "copy"):
        (root / "tools").mkdir(parents=True)
        shutil.copy(ROOT / "tools" / "write_commit.py", root / "tools")
    if not (ROOT / ".gitattributes").exists():
        pytest.skip("this is an archive, whose script already holds its commit")
    shutil.copy(ROOT / ".gitattributes", tmp_path)
    git("init", "--quiet")
    git("add", "tools", ".gitattributes")
    git("commit", "--quiet", "--message=First")
    git("tag", "--annotate", "--message=A release", "v1")
    git("archive", "--output=source.zip", "HEAD")
    shutil.unpack_archive(tmp_path / "source.zip", tmp_path / "unpacked")
    commit = git("rev-parse", "HEAD").strip()
    assert commit_of(tmp_path) == commit_of(tmp_path / "unpacked") == commit
    assert commit_of(tmp_path / "copy") is None
    (tmp_path / ".gitattributes").write_text("")
    assert commit_of(tmp_path) == f"{commit}-dirty"


def imported_by(pattern):
    texts = (path.read_text(encoding="utf-8") for path in PACKAGE.rglob(pattern))
    return {first or second for text in texts for first, second in IMPORT.findall(text)}


def test_the_hook_names_what_pyinstaller_would_miss_or_drag_in():
    """It cannot read an extension's imports, and it follows the optional ones of Python files."""
    hook = (PACKAGE / "_pyinstaller" / "hook-firlane.py").read_text(encoding="utf-8")
    named = {*re.findall(r'"(\w+)"', hook), "firlane", "numpy", "PyInstaller"}
    seen = imported_by("*.py")
    assert "sys" in imported_by("*.pyx") & seen
    assert imported_by("*.pyx") - seen - named == set()
    assert seen - sys.stdlib_module_names - named == set()
