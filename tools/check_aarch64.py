"""Cross-compile the aarch64 wheel, and run the wheel workflow's test on it under QEMU.

python tools/check_aarch64.py FOLDER [PYTEST ARGUMENTS]

It needs Debian, with qemu-user and g++-aarch64-linux-gnu. Debian's arm64 Python is unpacked in
FOLDER, so it needs no root and changes nothing outside. The wheel is left in FOLDER/dist.
"""

import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from check_install import ROOT, WORKFLOW, Environment, failures_in_one_line, run_workflow_test

# libstdc++ is for NumPy and SciPy.
DEBIAN_PACKAGES = ("python3", "libpython3-dev", "libstdc++6")
PLATFORMS = ("manylinux_2_28_aarch64", "manylinux2014_aarch64")
PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
LEFT_OUT = (
    "test_failure_to_allocate",  # QEMU ignores a limit on memory.
    "test_fork_after_a_threaded_call",  # QEMU itself aborts when the child starts a thread.
    # These measure memory over so many samples that emulating them would take hours.
    "test_caches_are_bounded",
    "test_memory_stays_flat",
    "test_no_block_length_allocates",
    "test_the_work_area_does_not_grow",
    "test_more_than_two_to_the_31_samples",
)


def unpack_debian_python(system):
    """Fill the folder `system` with Debian's arm64 Python and all that it depends on."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for part in ("lists", "archives"):
            (folder / part / "partial").mkdir(parents=True)
        (folder / "status").touch()
        settings = {
            "APT::Architecture": "arm64",
            "APT::Architectures": "arm64",
            "APT::Sandbox::User": "root",  # only root changes user, to one who cannot write here
            "Dir::State": folder,
            "Dir::State::status": folder / "status",
            "Dir::Cache": folder,
        }
        apt = ["apt-get", "-qq", *(f"-o{key}={value}" for key, value in settings.items())]
        subprocess.run([*apt, "update"], check=True)
        download = ["install", "--download-only", "--no-install-recommends", *DEBIAN_PACKAGES]
        subprocess.run([*apt, *download], check=True)
        for package in folder.glob("archives/*.deb"):
            subprocess.run(["dpkg-deb", "--extract", package, folder / "system"], check=True)
        shutil.move(folder / "system", system)


class EmulatedEnvironment(Environment):
    """A virtual environment whose `python` is a script that starts the arm64 Python in QEMU.

    That script is also its `sys.executable`, so the tests can start Pythons of their own.
    """

    def __init__(self, folder, system):
        super().__init__(folder)
        shutil.rmtree(folder, ignore_errors=True)
        real = (system / "usr/bin/python3").resolve()
        self.version = real.name.removeprefix("python")
        self.site = folder / "venv/lib" / real.name / "site-packages"
        self.python.parent.mkdir(parents=True)
        (folder / "venv/pyvenv.cfg").write_text(f"home = {real.parent}\n")
        # QEMU's default processor has every extension, and emulates some of them very slowly.
        qemu = ["qemu-aarch64", "-cpu", "cortex-a72", "-L", system, "-0", self.python, real]
        self._write_script(self.python, f'#!/bin/sh\nexec {shlex.join(map(str, qemu))} "$@"\n')

    def install(self, *arguments):
        """Install with this machine's pip, which is many times quicker than an emulated one."""
        target = [
            f"--target={self.site}",
            f"--python-version={self.version}",
            "--only-binary=:all:",
        ]
        self.run(*PIP, "install", *target, *(f"--platform={tag}" for tag in PLATFORMS), *arguments)
        for script in self.site.glob("bin/*"):
            body = script.read_text().partition("\n")[2]
            self._write_script(self.python.with_name(script.name), f"#!{self.python}\n{body}")

    @staticmethod
    def _write_script(path, text):
        path.write_text(text)
        path.chmod(0o755)


def build_wheel(folder, system):
    builder = EmulatedEnvironment(folder / "builder", system)
    builder.install("numpy")  # for its headers
    cross_file = folder / "python.ini"
    cross_file.write_text(
        f"[binaries]\npython = '{builder.python}'\n"
        f"[built-in options]\nc_args = ['-idirafter', '{system}/usr/include']\n"
    )
    options = [
        f"--cross-file={ROOT / 'tests/native/aarch64.ini'}",
        f"--cross-file={cross_file}",
        "-Dpython.allow_limited_api=true",
    ]
    shutil.rmtree(folder / "dist", ignore_errors=True)
    command = [*PIP, "wheel", "--no-build-isolation", "--no-deps", "--wheel-dir", folder / "dist"]
    command += [f"-Cbuild-dir={folder / 'build'}", *(f"-Csetup-args={o}" for o in options), ROOT]
    builder.run(*command, variables={"_PYTHON_HOST_PLATFORM": "linux-aarch64"})
    (wheel,) = folder.glob("dist/*_aarch64.whl")
    return wheel


def main(folder, *pytest_arguments):
    folder = Path(folder).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    system = folder / "system"
    with failures_in_one_line():
        if not system.exists():
            unpack_debian_python(system)
        wheel = build_wheel(folder, system)
        print(f"Built {wheel}", flush=True)
        tester = EmulatedEnvironment(folder / "tester", system)
        tester.install("--platform=linux_aarch64", wheel, *WORKFLOW["test-requires"])
        options = ["-k", f"not ({' or '.join(LEFT_OUT)})", *pytest_arguments]
        tester.variables["PYTEST_ADDOPTS"] = shlex.join(options)
        run_workflow_test(tester)
    print("\naarch64: passed")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(*sys.argv[1:])
