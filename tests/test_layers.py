"""The Cython modules, which import-linter cannot read, keep to its layers and form no circle."""

import configparser
import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SOURCE = ROOT / "src"
IMPORT = re.compile(r"^\s*from (\.*)([\w.]*) c?import", re.MULTILINE)


def imports_of(text, package):
    """The modules of firlane that some Cython source imports."""
    for dots, name in IMPORT.findall(text):
        parent = package[: len(package) + 1 - len(dots)] if dots else ()
        module = (*parent, *filter(None, name.split(".")))
        if module[0] == "firlane" and len(module) > 1:
            yield module


@pytest.fixture(scope="module")
def graph():
    found = {}
    for path in (*SOURCE.rglob("*.pyx"), *SOURCE.rglob("*.pxd")):
        module = path.relative_to(SOURCE).with_suffix("").parts
        text = path.read_text(encoding="utf-8")
        assert not re.search(r"^\s*include ", text, re.MULTILINE), path
        found.setdefault(module, set()).update(imports_of(text, module[:-1]))
    return found


def test_relative_imports_are_followed():
    text = "from ..base cimport Index\nfrom .call cimport Call\nfrom libc.math cimport fabs\n"
    assert list(imports_of(text, ("firlane", "_engine", "methods"))) == [
        ("firlane", "_engine", "base"),
        ("firlane", "_engine", "methods", "call"),
    ]


def test_no_circle(graph):
    order = [*graphlib.TopologicalSorter(graph).static_order()]
    assert order.index(("firlane", "_engine", "history")) < order.index(
        ("firlane", "_engine", "pump")
    )


def test_calls_go_down(graph):
    config = configparser.ConfigParser()
    config.read(ROOT / ".importlinter")
    rows = config["importlinter:contract:layers"]["layers"].strip().splitlines()
    depth = {name: index for index, row in enumerate(rows) for name in re.findall(r"\w+", row)}
    for module, used in graph.items():
        for other in used:
            assert other[1] == module[1] or depth[other[1]] > depth[module[1]], (module, other)
