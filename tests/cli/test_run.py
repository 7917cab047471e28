"""`firlane run` runs a program as Python itself would, with the patch in force."""

import re
import subprocess
import sys
import textwrap
import zipapp

import pytest

DESCRIBE_SELF = """
import os, sys
print(sys.argv, __name__, os.path.realpath(__file__), os.path.realpath(sys.path[0]))
print(__package__, __spec__ and __spec__.name, vars(sys.modules["__main__"]) is globals())
print(sys.stdin.read())
"""


@pytest.fixture
def write(tmp_path):
    def write(name, source):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(textwrap.dedent(source))

    return write


@pytest.fixture
def python(tmp_path):
    def python(*words):
        done = subprocess.run(
            [sys.executable, *words], cwd=tmp_path, input="piped", capture_output=True, text=True
        )
        return done.returncode, done.stdout, done.stderr

    return python


@pytest.fixture
def run(python):
    return lambda *words: python("-m", "firlane", "run", *words)


@pytest.mark.parametrize("target", ["app/tool.py", "-m app.tool", "-m app", "app", "app.pyz"])
def test_the_program_sees_what_python_would_show_it(tmp_path, write, python, run, target):
    write("app/tool.py", DESCRIBE_SELF)
    write("app/__main__.py", DESCRIBE_SELF)
    zipapp.create_archive(tmp_path / "app")
    words = [*target.split(), "--report", "-m", "--", "-h", "two words", ""]
    expected = python(*words)
    assert expected[0] == 0
    assert run(*words) == expected


@pytest.mark.parametrize(
    "source",
    [
        "raise SystemExit(7)",
        "raise SystemExit('some words')",
        "import os; os._exit(3)",
        "def fail():\n    raise ValueError('its own')\nfail()",
        "def (",
        "import warnings; warnings.warn('its own')",
    ],
)
def test_exit_codes_and_errors_are_the_programs(write, python, run, source):
    write("program.py", source)
    assert run("program.py") == python("program.py")


def test_an_interrupt_ends_it_as_it_ends_python(write, python, run):
    write("program.py", "raise KeyboardInterrupt")
    assert run("program.py")[0] == python("program.py")[0] != 0


def test_the_patch_and_main_outlast_the_last_line(write, run):
    write(
        "program.py",
        """
        import atexit, pickle, sys
        import numpy

        class Result:
            pass

        @atexit.register
        def finish():
            pickle.dumps(Result())
            print(numpy.convolve, "scipy" in sys.modules)
        """,
    )
    assert run("program.py") == (0, "<firlane's stand-in for numpy.convolve> False\n", "")


def test_spawned_workers_find_the_script(write, run):
    write(
        "program.py",
        """
        import multiprocessing

        def double(n):
            return 2 * n

        if __name__ == "__main__":
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                print(pool.map(double, [1, 2]))
        """,
    )
    assert run("program.py") == (0, "[2, 4]\n", "")


def test_report_and_exact(write, run):
    pytest.importorskip("scipy")
    write(
        "program.py",
        """\
        import numpy as np
        from scipy.signal import lfilter
        x = np.eye(1, 50_000)[0]
        for _ in range(3):
            y = lfilter(np.ones(1000), 1, x)
        lfilter([1], [1, 0.5], x)
        np.convolve([1.0], [2.0])
        print(np.count_nonzero(y))
        raise SystemExit(5)
        """,
    )
    code, output, report = run("--report", "--exact", "program.py")
    assert (code, output) == (5, "1000\n")
    title, heading, *rows = (re.split(r"\s{2,}", line.strip()) for line in report.splitlines())
    assert title == ["firlane sped up 3 of 5 calls"]
    assert heading == ["time", "calls", "function", "from", "outcome"]
    assert sorted(row[1:] for row in rows) == [
        ["1", "numpy.convolve", "program.py:7", "passed on: the original is as fast at this size"],
        ["1", "signal.lfilter", "program.py:6", "passed on: an IIR filter"],
        ["3", "signal.lfilter", "program.py:5", "sped up"],
    ]


def test_a_report_of_no_calls(write, run):
    write("program.py", "")
    assert run("--report", "program.py")[2].startswith("firlane saw no calls")


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ([], 2, "name a script"),
        (["-m"], 2, "name a script"),
        (["absent.py"], 2, "cannot open absent.py: No such file"),
        (["-m", "absent"], 1, "No module named absent"),
        (["."], 1, "can't find '__main__' module"),
    ],
)
def test_a_missing_program_is_one_line(run, words, code, message):
    status, _, error = run(*words)
    assert (status, error.count("\n")) == (code, 1)
    assert message in error
