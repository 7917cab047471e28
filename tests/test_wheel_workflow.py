"""The tests that the wheel workflow selects exist, and import only what it installs."""

import ast
import shlex
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WORKFLOW = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["cibuildwheel"]
SELECTED = [
    ROOT / word
    for command in WORKFLOW["test-command"]
    for word in shlex.split(command)
    if word.startswith("tests")
]


def imported_packages(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def test_the_selected_tests_exist():
    assert SELECTED
    assert [path for path in SELECTED if not path.exists()] == []


def test_they_import_only_what_the_workflow_installs():
    """A test that needs more takes it from `pytest.importorskip`."""
    helpers = [path for path in ROOT.glob("tests/*.py") if not path.name.startswith("test_")]
    files = [
        file for path in SELECTED for file in (path.rglob("*.py") if path.is_dir() else [path])
    ]
    ours = {"firlane", *(path.stem for path in helpers + files)}
    present = {"numpy", *WORKFLOW["test-requires"], *ours, *sys.stdlib_module_names}
    imports = {(file.name, name) for file in helpers + files for name in imported_packages(file)}
    assert {(file, name) for file, name in imports if name not in present} == set()
