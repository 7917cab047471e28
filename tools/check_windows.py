"""Cross-compile the Windows wheel, and run the workflow's tests and the file commands in Wine.

python tools/check_windows.py FOLDER [PYTEST ARGUMENTS]

It needs wine and micromamba, which unpacks conda-forge's Python for Windows in FOLDER. The compiler
is the clang in the ziglang package. The wheel is left in FOLDER/dist.
"""

import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from check_install import ROOT, WORKFLOW, Environment, failures_in_one_line

VERSION = "3.11"
PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
NUMPY = "numpy==1.26.4"  # 2.2 has crashed in Wine 8
FILE_COMMANDS = [
    "tests/cli/test_filter.py",
    "tests/cli/test_batches.py",
    "tests/cli/test_backups.py",
]
FILE_COMMANDS += ["tests/cli/test_resample_command.py", "tests/support"]


class WineEnvironment(Environment):
    """Python for Windows, with its packages in a folder of their own."""

    def __init__(self, folder, system):
        super().__init__(folder)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        self.python = system / "python.exe"
        self.site = folder / "user" / f"Python{VERSION.replace('.', '')}" / "site-packages"
        self.variables |= {"PYTHONUSERBASE": f"Z:{folder / 'user'}"}
        # Wine's own C runtime lacks the complex functions, so use Microsoft's, which lies beside
        # this Python. And after Wine's debugger, a program that has crashed would exit with 0.
        self.variables |= {"WINEDLLOVERRIDES": "ucrtbase=n,b;winedbg.exe=d"}

    def install(self, *arguments):
        """Install with this machine's pip, which evaluates markers for this machine."""
        platform = ["--platform=win_amd64", f"--python-version={VERSION}", "--only-binary=:all:"]
        self.run(*PIP, "install", "--no-compile", f"--target={self.site}", *platform, *arguments)

    def run_module(self, *command):
        print("+", *command, flush=True)
        # Python in Wine refuses some files as its standard streams, but never a pipe.
        script = 'set -o pipefail; true | wine "$@" 2>&1 | cat'
        self.run("bash", "-c", script, "wine", self.python, "-m", *command)


def build_wheel(folder, system):
    builder = WineEnvironment(folder / "builder", system)
    builder.install("numpy>=2")  # for its headers, which differ between platforms
    stable = str(system / "libs/python3.lib")
    # What Meson would ask the interpreter (PEP 739). It reads "dynamic-stableabi" with a hyphen.
    details = {
        "schema_version": "1.0",
        "base_prefix": str(system),
        "platform": "win-amd64",
        "language": {"version": VERSION},
        "implementation": {"name": "cpython"},
        "abi": {"flags": [], "extension_suffix": ".pyd", "stable_abi_suffix": ".pyd"},
        "libpython": {"dynamic": stable, "dynamic-stableabi": stable, "link_extensions": True},
        "c_api": {"headers": "include"},
    }
    (folder / "build-details.json").write_text(json.dumps(details))
    (folder / "numpy.ini").write_text(
        f"[properties]\nnumpy_include = '{builder.site}/numpy/_core/include'\n"
    )
    cross_files = [ROOT / "tests/native/windows.ini", ROOT / "tests/native/zig.ini"]
    options = [f"--cross-file={file}" for file in (*cross_files, folder / "numpy.ini")]
    options += [f"-Dpython.build_config={folder}/build-details.json"]
    options += ["-Dpython.allow_limited_api=true", "-Dnative_tests=true"]
    shutil.rmtree(folder / "dist", ignore_errors=True)
    command = [*PIP, "wheel", "--no-build-isolation", "--no-deps", "--wheel-dir", folder / "dist"]
    command += [f"-Cbuild-dir={folder / 'build'}", *(f"-Csetup-args={o}" for o in options), ROOT]
    builder.run(*command, variables={"_PYTHON_HOST_PLATFORM": "win-amd64"})
    (wheel,) = folder.glob("dist/*-abi3-win_amd64.whl")
    return wheel


def main(folder, *pytest_arguments):
    folder = Path(folder).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    system = folder / "system"
    with failures_in_one_line():
        if not system.exists():
            create = ["micromamba", "create", "--quiet", "--yes", "--prefix", system]
            packages = ["--platform=win-64", "--channel=conda-forge", f"python={VERSION}"]
            subprocess.run([*create, *packages], check=True)
        wheel = build_wheel(folder, system)
        print(f"Built {wheel}", flush=True)
        tester = WineEnvironment(folder / "tester", system)
        tester.run("wine", folder / "build/tests/native/check_kernels.exe")
        # pytest needs colorama on Windows alone.
        tester.install(f"{wheel}[cli]", NUMPY, "colorama", *WORKFLOW["test-requires"])
        tester.variables["PYTEST_ADDOPTS"] = shlex.join(pytest_arguments)
        for name in WORKFLOW["test-sources"]:
            copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
            copy(ROOT / name, tester.folder / name)
        for command in WORKFLOW["test-command"]:
            tester.run_module(*shlex.split(command))
        tester.run_module("pytest", *FILE_COMMANDS)
    print("\nWindows, in Wine: passed")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(*sys.argv[1:])
