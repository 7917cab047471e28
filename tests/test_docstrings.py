"""Every public name has a NumPy-style docstring and a page in the reference; its examples run."""

import doctest
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import firlane as fl
from firlane import _runtime
from firlane.profile import _calibrate
from firlane.profile._trials import Size

REFERENCE = Path(__file__).resolve().parents[1] / "docs" / "reference"
SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)


def public_modules(module):
    yield module
    for found in pkgutil.iter_modules(getattr(module, "__path__", [])):
        if not found.name.startswith("_"):
            yield from public_modules(importlib.import_module(f"{module.__name__}.{found.name}"))


def is_ours(thing):
    owner = getattr(thing, "__objclass__", thing)
    return (getattr(owner, "__module__", None) or "").startswith("firlane")


def members_of(cls):
    for name in dir(cls):
        owner = next((base for base in cls.__mro__ if name in vars(base)), None)
        member = getattr(cls, name, None)
        is_field = name in getattr(cls, "__dataclass_fields__", ())
        if not name.startswith("_") and is_ours(owner) and not is_field:
            yield name, member


MODULES = list(public_modules(fl))
NAMES = {
    f"{module.__name__}.{name}": thing
    for module in MODULES
    for name in module.__all__
    if callable(thing := getattr(module, name)) and is_ours(thing)
}
MEMBERS = {
    f"{name}.{member_name}": member
    for name, thing in NAMES.items()
    if inspect.isclass(thing)
    for member_name, member in members_of(thing)
}
EVERYTHING = NAMES | MEMBERS


def shortcomings(thing, *, is_member=False):
    text = inspect.getdoc(thing)
    if not text:
        return ["a docstring"]
    if not callable(thing):
        return []
    _, *parts = SECTION.split(text)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    signature = inspect.signature(thing)
    arguments = [name for name in signature.parameters if name != "self"]
    listed = "".join(sections.get(s, "") for s in ("Parameters", "Other Parameters", "Attributes"))
    described = re.findall(r"\w+", " ".join(re.findall(r"^[^\s:][^:\n]*", listed, re.MULTILINE)))
    missing = [f"the parameter {name}" for name in arguments if name not in described]
    gives = signature.return_annotation not in (None, "None", signature.empty)
    if gives and not inspect.isclass(thing) and not {"Returns", "Yields"} & set(sections):
        missing.append("Returns")
    # A method may leave its errors and its example to its class.
    if not is_member and "Parameters" in sections and "Raises" not in sections:
        missing.append("Raises")
    if not is_member and ">>>" not in sections.get("Examples", ""):
        missing.append("Examples")
    return missing


def test_shortcomings_are_noticed():
    def scale(x, factor) -> float:
        """Multiply.

        Parameters
        ----------
        x : float
            It is multiplied by factor.
        """

    assert shortcomings(scale) == ["the parameter factor", "Returns", "Raises", "Examples"]
    assert {"firlane.convolve", "firlane.FIRFilter.process", "firlane.compat.patch"} < {*EVERYTHING}


def test_the_reference_has_a_page_for_each_public_module():
    assert {page.stem for page in REFERENCE.iterdir()} == {module.__name__ for module in MODULES}


@pytest.mark.parametrize("name", EVERYTHING)
def test_the_docstring_is_complete(name):
    assert shortcomings(EVERYTHING[name], is_member=name in MEMBERS) == []


@pytest.fixture
def empty_folder(tmp_path):
    """A place for an example's files, its calibration among them, which is kept quick."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path)
        patch.setenv("FIRLANE_CALIBRATION", str(tmp_path / "calibration.json"))
        patch.setattr(_calibrate, "sizes", lambda: [Size(40, 512), Size(3000, 64)])
        plt.switch_backend("agg")
        yield
    plt.close("all")
    _runtime.use_instruction_set(fl.info().instruction_set)


EXAMPLES = {
    name: text
    for name, thing in (EVERYTHING | {module.__name__: module for module in MODULES}).items()
    if ">>>" in (text := inspect.getdoc(thing) or "")
}


@pytest.mark.usefixtures("empty_folder")
@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_run_on_their_own(name):
    test = doctest.DocTestParser().get_doctest(EXAMPLES[name], {}, name, None, None)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    result = runner.run(test, out=report.append)
    assert not result.failed, "".join(report)
