"""Install firlane in fresh environments outside the checkout, and check it there.

workflow WHEEL                      the wheel workflow's own test, on each Python; then `frozen`
frozen WHEEL                        a program that PyInstaller has frozen, with no options
versions WHEEL [PYTEST ARGUMENTS]   every test, with the oldest and the newest Python and NumPy
scipy WHEEL [PYTEST ARGUMENTS]      scipy_suite.py, on each SciPy that it covers
old-cpus WHEEL                      emulated x86-64 processors; needs qemu-user
source CHECKOUT                     its last commit, from a git URL and as an editable clone

Pythons are found on PATH as python3.11 and so on; pyenv's shims will do.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
WORKFLOW = PROJECT["tool"]["cibuildwheel"]
PYTHONS = ("3.11", "3.12", "3.13")
OLDEST_NUMPY = "numpy==1.26.0"
SCIPY_SERIES = {"3.11": "1.17", "3.12": "1.18"}
INSTRUCTION_SETS = ["baseline", "avx2", "avx512"]
OLD_CPUS = {"Nehalem": ["baseline"], "IvyBridge": ["baseline"], "Haswell": ["baseline", "avx2"]}
# These would load another firlane, or force code that an emulated processor lacks.
UNSET = ("PYTHONPATH", "FIRLANE_ISA", "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")


class Environment:
    """A virtual environment, whose commands run in the empty folder that holds it."""

    def __init__(self, folder):
        self.folder = folder
        self.python = folder / "venv" / "bin" / "python"
        self.variables = {key: value for key, value in os.environ.items() if key not in UNSET}
        self.variables["PATH"] = f"{self.python.parent}{os.pathsep}{os.environ['PATH']}"

    def run(self, *command, variables=None, check=True, **options):
        variables = self.variables | (variables or {})
        return subprocess.run(command, cwd=self.folder, env=variables, check=check, **options)

    def install(self, *arguments):
        self.run(self.python, "-m", "pip", "install", "--quiet", "--no-compile", *arguments)


@contextmanager
def fresh_environment(title, version=None):
    print(f"\n== {title}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        environment = Environment(Path(folder))
        python = f"python{version}" if version else sys.executable
        environment.run(python, "-m", "venv", "venv", variables={"PYENV_VERSION": version or ""})
        yield environment


@contextmanager
def failures_in_one_line():
    try:
        yield
    except subprocess.CalledProcessError as error:
        sys.exit(f"Failed with status {error.returncode}: {' '.join(map(str, error.cmd))}")
    except FileNotFoundError as error:
        sys.exit(f"This check needs {error.filename}: install it, or put it on PATH")


def run_workflow_test(environment):
    """Do as cibuildwheel does: copy `test-sources`, and run `test-command` in a shell."""
    for name in WORKFLOW["test-sources"]:
        copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
        copy(ROOT / name, environment.folder / name)
    environment.run("sh", "-xc", " && ".join(WORKFLOW["test-command"]))


def check_workflow(wheel):
    for version in PYTHONS:
        with fresh_environment(f"Python {version}", version) as environment:
            environment.install(wheel, *WORKFLOW["test-requires"])
            run_workflow_test(environment)
    check_frozen(wheel)


def check_frozen(wheel):
    with fresh_environment("Frozen by PyInstaller") as environment:
        environment.install(wheel, "pyinstaller", "scipy", "soundfile")
        environment.run("pyinstaller", "--log-level=WARN", ROOT / "tools" / "frozen_program.py")
        shutil.rmtree(environment.folder / "venv")
        environment.run(environment.folder / "dist" / "frozen_program" / "frozen_program")


def check_versions(wheel, pytest_arguments):
    for version, numpy in ((PYTHONS[0], OLDEST_NUMPY), (PYTHONS[-1], "numpy")):
        with fresh_environment(f"Python {version}, {numpy}", version) as environment:
            environment.install(wheel, numpy)
            environment.run("firlane", "demo")  # before the extras: it needs NumPy alone
            environment.install("--only-binary=numpy,scipy", f"{wheel}[test]", numpy)
            environment.run("python", "-c", "import numpy; print('NumPy', numpy.__version__)")
            options = ["-q", "-n", "auto", "--dist", "loadfile", *pytest_arguments]
            environment.run("pytest", ROOT / "tests", *options)


def check_scipy(wheel, pytest_arguments):
    for version, series in SCIPY_SERIES.items():
        with fresh_environment(f"Python {version}, SciPy {series}", version) as environment:
            environment.install(wheel, f"scipy=={series}.*", "pytest", "hypothesis")
            environment.run("python", ROOT / "tools" / "scipy_suite.py", *pytest_arguments)


def check_old_cpus(wheel):
    with fresh_environment("Old processors") as environment:
        environment.install(wheel)
        for cpu, available in OLD_CPUS.items():
            print(f"\n-- {cpu}", flush=True)
            emulated = ["qemu-x86_64", "-cpu", f"{cpu},check=off", environment.python]
            environment.run(*emulated, ROOT / "tools" / "smoke_test.py", *available)
            for missing in INSTRUCTION_SETS[len(available) :]:
                command = [*emulated, "-m", "firlane", "info"]
                options = {"check": False, "capture_output": True, "text": True}
                result = environment.run(*command, variables={"FIRLANE_ISA": missing}, **options)
                if result.returncode != 1 or f"does not have {missing}" not in result.stderr:
                    sys.exit(f"FIRLANE_ISA={missing} gave {result.returncode}:\n{result.stderr}")
                print(result.stderr.splitlines()[-1], flush=True)


def check_source(checkout):
    smoke_test = ROOT / "tools" / "smoke_test.py"
    commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=checkout, text=True).strip()
    names_commit = f"import firlane; assert firlane.info().commit == {commit!r}"
    with fresh_environment("From a git URL") as environment:
        environment.install(f"git+{checkout.as_uri()}")
        environment.run("python", "-c", names_commit)
        environment.run("python", smoke_test)
        environment.run("firlane", "demo")
    with fresh_environment("Editable") as environment:
        environment.run("git", "clone", "--quiet", checkout, "clone")
        environment.install(*PROJECT["dependency-groups"]["build"])
        environment.install("--no-build-isolation", "--editable", "./clone")
        environment.run("python", "-c", names_commit)
        environment.run("python", smoke_test)
        with open(environment.folder / "clone/src/firlane/__init__.py", "a") as source:
            source.write("edited = True\n")
        environment.run("python", "-c", "from firlane import edited")


def main():
    with_pytest = {"versions": check_versions, "scipy": check_scipy}
    alone = {"workflow": check_workflow, "frozen": check_frozen}
    alone |= {"old-cpus": check_old_cpus, "source": check_source}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("check", choices=with_pytest | alone)
    parser.add_argument("path", type=Path)
    parser.add_argument("pytest_arguments", nargs=argparse.REMAINDER)
    args = parser.parse_args()
    if not args.path.exists():
        parser.error(f"{args.path} does not exist: `make wheel` builds the wheel")
    if args.check in alone and args.pytest_arguments:
        parser.error(f"{args.check} takes one path only")
    with failures_in_one_line():
        if args.check in alone:
            alone[args.check](args.path.resolve())
        else:
            with_pytest[args.check](args.path.resolve(), args.pytest_arguments)
    print(f"\n{args.check}: passed")


if __name__ == "__main__":
    main()
