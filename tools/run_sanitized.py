"""Run pytest on a firlane built with GCC's sanitizers, once for each instruction set.

python tools/run_sanitized.py FOLDER_HOLDING_THE_PACKAGE PYTEST_ARGUMENTS...
"""

import os
import subprocess
import sys
from pathlib import Path

PROBE = "import firlane; print(*firlane.__path__, *firlane.info().available, sep='\\n')"


def output(*command, **options):
    return subprocess.check_output(command, text=True, **options).strip()


def pytest_collection_modifyitems(items):
    """This file is also a pytest plugin. A test that forces each set in turn runs only once."""
    forced = os.environ["FIRLANE_ISA"]

    def instruction_set(item):
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        return parameters.get("instruction_set", forced)

    items[:] = [item for item in items if instruction_set(item) == forced]


def main(site, *pytest_arguments):
    # Python is not instrumented, so the runtime must be loaded first. It wraps C++'s `throw`, which
    # SciPy uses, so it needs that library from the start too.
    compiler = os.environ.get("CC", "cc")
    libraries = ("libasan.so", "libstdc++.so")
    variables = os.environ | {
        "LD_PRELOAD": " ".join(output(compiler, f"-print-file-name={name}") for name in libraries),
        "ASAN_OPTIONS": "detect_leaks=0:allocator_may_return_null=1",
        "UBSAN_OPTIONS": "halt_on_error=1:print_stacktrace=1",
        "PYTHONMALLOC": "malloc",
        "PYTHONPATH": os.pathsep.join([os.path.abspath(site), str(Path(__file__).parent)]),
    }
    package, *instruction_sets = output(sys.executable, "-c", PROBE, env=variables).splitlines()
    binaries = {path: path.read_bytes() for path in Path(package).rglob("*.so")}
    if not binaries:
        sys.exit(f"{package} holds no extension")
    for path, binary in binaries.items():
        if b"__asan_report" not in binary or b"__ubsan_handle" not in binary:
            sys.exit(f"{path} was not built with both sanitizers")
    # Capturing file descriptors would swallow the report of a process that the sanitizer ends.
    pytest = [sys.executable, "-m", "pytest", "-q", "--capture=sys", "-p", Path(__file__).stem]
    for name in instruction_sets:
        print(f"== {name}", flush=True)
        command = [*pytest, "-n", "auto", *pytest_arguments]
        if subprocess.run(command, env=variables | {"FIRLANE_ISA": name}).returncode:
            sys.exit(f"Failed with {name}")


if __name__ == "__main__":
    main(*sys.argv[1:])
