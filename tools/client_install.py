"""Check the patch with the libraries that it reaches, on new and old releases of each.

Each library is installed beside the wheel in an environment that is kept for the next run, and
checked there by client_suite.py. PyTorch comes from conda-forge, whose builds for the CPU are small
and match torchaudio's, so it needs micromamba, mamba or conda. Other arguments go to pytest.
"""

import argparse
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# The old releases are those of late 2024.
RELEASES = {
    "newest": {
        "librosa": ["librosa"],
        "scikit-image": ["scikit-image"],
        "obspy": ["obspy"],
        "mne": ["mne", "joblib"],
        "torchaudio": ["torchaudio=*=cpu*"],
    },
    "old": {
        "librosa": ["librosa==0.10.2.post1", "soxr==0.5.0.post1", "numba==0.60.0"],
        "scikit-image": ["scikit-image==0.25.0"],
        "obspy": ["obspy==1.4.1", "setuptools<80"],
        "mne": ["mne==1.9.0", "joblib"],
        "torchaudio": ["torchaudio=2.5.1=cpu*"],
    },
}
SCIPY = {"newest": ["scipy"], "old": ["scipy==1.14.1", "numpy==1.26.4"]}
# These would load another firlane.
UNSET = ("PYTHONPATH", "FIRLANE_RUN")


class Environment:
    """One release of some libraries, in `folder`."""

    def __init__(self, folder, release, libraries):
        self.folder, self.release, self.libraries = folder, release, libraries
        self.python = folder / "bin" / "python"
        self.log = []

    def run(self, *command):
        variables = {key: value for key, value in os.environ.items() if key not in UNSET}
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        process = subprocess.run(command, cwd=self.folder.parent, env=variables, **options)
        self.log.append(process.stdout)
        process.check_returncode()

    def pip(self, *arguments):
        quietly = ["--quiet", "--no-compile", "--disable-pip-version-check"]
        self.run(self.python, "-m", "pip", "install", *quietly, *arguments)

    def prepare(self):
        """Install what is missing. The file `installed` lists what is there."""
        record = self.folder / "installed"
        present = record.read_text().split() if record.exists() else []
        wanted = [each for name in self.libraries for each in RELEASES[self.release][name]]
        if set(wanted) <= set(present):
            return
        if self.libraries == ["torchaudio"]:
            conda = next(filter(shutil.which, ("micromamba", "mamba", "conda")), "micromamba")
            options = ["--yes", "--quiet", "--override-channels", "--channel", "conda-forge"]
            packages = ["python=3.11", "pip", "numpy", "pytorch-cpu", *wanted]
            shutil.rmtree(self.folder, ignore_errors=True)
            self.run(conda, "create", *options, "--prefix", self.folder, *packages)
            self.pip("pytest", "hypothesis")
        else:
            self.run(sys.executable, "-m", "venv", self.folder)
            self.pip("pytest", "hypothesis", *SCIPY[self.release], *wanted)
        record.write_text("\n".join({*present, *wanted}))

    def check(self, wheel, arguments):
        start, passed = time.perf_counter(), False
        try:
            self.prepare()
            self.pip("--force-reinstall", "--no-deps", wheel)
            libraries = [f"--library={name}" for name in self.libraries]
            self.run(self.python, ROOT / "tools" / "client_suite.py", *libraries, *arguments)
            passed = True
        except subprocess.CalledProcessError as error:
            self.log.append(f"Status {error.returncode}: {' '.join(map(str, error.cmd))}\n")
        except FileNotFoundError as error:
            self.log.append(f"This check needs {error.filename}: install it, or put it on PATH\n")
        verdict = f"{'passed' if passed else 'FAILED'} in {time.perf_counter() - start:.0f} s"
        title = f"== {', '.join(self.libraries)}, {self.release}: {verdict}"
        print(f"\n{title}\n{''.join(self.log)}", end="", flush=True)
        return passed


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("wheel", type=Path)
    parser.add_argument("--library", action="append", choices=RELEASES["old"], help="default: all")
    parser.add_argument("--release", action="append", choices=RELEASES, help="default: both")
    parser.add_argument("--folder", type=Path, default=ROOT / "build" / "clients")
    parser.add_argument("--fresh", action="store_true", help="install anew, to get new releases")
    parser.add_argument("--quick", action="store_true", help="leave out ObsPy's own tests")
    args, pytest_arguments = parser.parse_known_args()
    if not args.wheel.exists():
        parser.error(f"{args.wheel} does not exist")

    args.folder.mkdir(parents=True, exist_ok=True)
    checks = []
    for release in args.release or RELEASES:
        libraries = args.library or list(RELEASES[release])
        for name, is_torch in ("scipy", False), ("torch", True):
            if group := [each for each in libraries if (each == "torchaudio") == is_torch]:
                folder = args.folder.resolve() / f"{name}-{release}"
                if args.fresh:
                    shutil.rmtree(folder, ignore_errors=True)
                quick = ["--quick"] * (args.quick or release == "old")
                checks.append((Environment(folder, release, group), [*quick, *pytest_arguments]))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(lambda each: each[0].check(args.wheel.resolve(), each[1]), checks))
    print(f"\nclients: {results.count(True)} of {len(results)} environments passed")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
