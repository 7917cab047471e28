import os
import platform
import subprocess
import sys

import firlane as fl

LOWEST = "neon" if platform.machine().lower() in ("aarch64", "arm64") else "baseline"


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True
    )


def test_info_reads_well():
    info = fl.info()
    assert info.version == fl.__version__
    assert info.available[0] == LOWEST
    assert f"Instruction set: {info.instruction_set} (available: {LOWEST}" in str(info)


def test_the_environment_forces_an_instruction_set():
    code = "import firlane; print(firlane.FIRFilter([1]).plan.instruction_set)"
    for name in fl.info().available:
        assert python(code, FIRLANE_ISA=name).stdout.strip() == name
    assert python(code, FIRLANE_ISA="baseline").stdout.strip() == LOWEST
    assert python(code, FIRLANE_ISA="").stdout.strip() == fl.info().available[-1]
    assert "FIRLANE_ISA=mmx: unknown instruction set" in python(code, FIRLANE_ISA="mmx").stderr


def test_the_command_refuses_an_instruction_set_in_one_line(tmp_path):
    script = tmp_path / "bin" / "firlane"
    script.parent.mkdir()
    script.write_text("from firlane._cli import main; main()")
    for command in (["-m", "firlane"], [script]):
        result = subprocess.run(
            [sys.executable, *command, "info"],
            env=os.environ | {"FIRLANE_ISA": "mmx"},
            capture_output=True,
            text=True,
        )
        assert result.returncode == 1
        (line,) = result.stderr.splitlines()
        assert line.startswith("firlane: error: FIRLANE_ISA=mmx: unknown instruction set")


def test_import_loads_nothing_but_numpy():
    result = python(
        "import sys, numpy; before = set(sys.modules); import firlane;"
        "print(*{name.partition('.')[0] for name in set(sys.modules) - before}"
        " - sys.stdlib_module_names)"
    )
    loaded = {name for name in result.stdout.split() if "cython" not in name}
    assert loaded - {"numpy"} == {"firlane"}
