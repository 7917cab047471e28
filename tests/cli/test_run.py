"""`firlane run` runs a program as Python itself would, with the patch in force."""

import multiprocessing
import os
import re
import subprocess
import sys
import textwrap
import venv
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


def test_nothing_is_loaded_before_the_program(write, python, run):
    write("program.py", "import sys; print(sorted(set(sys.modules) - {'atexit'}), sys.path)")
    assert run("--report", "program.py")[1] == python("program.py")[1]


@pytest.mark.parametrize("first", ["numpy", "array, json, signal"])
def test_the_programs_own_modules_may_have_standard_names(write, python, run, first):
    for name in "array", "json", "signal":
        write(f"app/{name}.py", "print('own', __name__)")
    write(
        "app/program.py",
        f"""
        import {first}
        import numpy, array, json, signal
        print([module.__file__ for module in (array, json, signal)])
        print(numpy.convolve([1.0] * 5000, [1.0] * 100).max())
        """,
    )
    code, output, report = run("--report", "app/program.py")
    assert (code, output) == python("app/program.py")[:2]
    assert report.startswith("firlane sped up 1 of 1 calls")


@pytest.mark.parametrize("flag", ["-E", "-I", "-O", "-Werror"])
def test_pythons_own_flags_are_kept(write, python, flag):
    write(
        "program.py",
        "import sys, numpy; print(sys.path, __debug__, sys.warnoptions, numpy.convolve)",
    )
    before = python(flag, "program.py")[1].partition("<function")[0]
    assert python(flag, "-m", "firlane", "run", "program.py")[1].startswith(f"{before}<firlane's")


@pytest.mark.parametrize("first", ["firlane", "firlane.compat.signal", "scipy.signal"])
def test_any_import_may_be_what_loads_numpy(write, run, first):
    pytest.importorskip("scipy")
    write(
        "program.py",
        f"import {first}, numpy, scipy.signal\nprint(numpy.convolve, scipy.signal.lfilter)",
    )
    code, output, error = run("program.py")
    assert (code, output.count("stand-in"), error) == (0, 2, "")


POOLS = {
    "spawn": "multiprocessing.get_context('spawn').Pool(1).map(work, [0, 1])",
    "fork": "multiprocessing.get_context('fork').Pool(1).map(work, [0, 1])",
    "forkserver": "multiprocessing.get_context('forkserver').Pool(1).map(work, [0, 1])",
    "joblib": "joblib.Parallel(2)(map(joblib.delayed(work), [0, 1]))",
}


@pytest.mark.parametrize("pool", POOLS)
def test_children_have_the_patch_and_its_options_and_are_counted(write, run, pool):
    if pool == "joblib":
        pytest.importorskip("joblib")
    elif pool not in multiprocessing.get_all_start_methods():
        pytest.skip(f"there is no {pool} here")
    write(
        "program.py",
        f"""\
        import multiprocessing{", joblib" * (pool == "joblib")}
        def work(_):
            import numpy
            numpy.convolve(numpy.ones(5000), numpy.ones(10))
            from firlane.compat import _state
            return tuple(_state.current())

        if __name__ == "__main__":
            print({POOLS[pool]})
        """,
    )
    code, output, report = run("--report", "--approximate", "--workers", "3", "program.py")
    assert (code, output) == (0, f"{[(False, True, 3)] * 2}\n")
    assert re.search(r"sped up 2 of 2 calls\n.*\n.* 2  numpy.convolve  \S+:4  sped", report)


def test_the_report_leaves_no_files(tmp_path, write, run, monkeypatch):
    (tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temporary"))
    child = "import numpy; numpy.convolve([1], [1])"
    write(
        "program.py", f"import subprocess, sys; subprocess.run([sys.executable, '-c', {child!r}])"
    )
    assert run("--report", "program.py")[2].startswith("firlane sped up 0 of 1 calls")
    assert not os.listdir(tmp_path / "temporary")


def test_a_child_with_no_firlane_runs_as_before(tmp_path, write, python, run):
    builder = venv.EnvBuilder(symlinks=os.name != "nt")
    builder.create(tmp_path / "other")
    other = builder.ensure_directories(tmp_path / "other").env_exe
    write("child/numpy.py", "")
    write("child/main.py", "import sys, numpy; print(numpy.__file__, sys.path)")
    write("program.py", f"import subprocess; subprocess.run([{other!r}, 'child/main.py'])")
    expected = python("program.py")
    assert "numpy.py" in expected[1]
    assert run("program.py") == expected


@pytest.mark.parametrize("source", ["print('its own')", "import numpy", "raise ValueError('own')"])
def test_a_sites_own_start_up_code_still_runs(tmp_path, write, python, run, monkeypatch, source):
    write("site/sitecustomize.py", source)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)
    write("program.py", "import sys, numpy; print(sys.modules.get('sitecustomize'), sys.path)")
    _, output, error = python("program.py")
    # The launcher is a Python of the same site.
    code, also_output, report = run("--report", "program.py")
    assert code == 0 and also_output.endswith(output) and report.startswith(2 * error + "firlane")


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
        (["--workers", "0", "-m", "this"], 2, "--workers 0: use a positive count, or -1"),
        (["--exact", "--approximate", "-m", "this"], 2, "not allowed with argument --exact"),
        (["absent.py"], 2, "cannot open absent.py: No such file"),
        (["-m", "absent"], 1, "No module named absent"),
        (["."], 1, "can't find '__main__' module"),
    ],
)
def test_a_missing_program_is_one_line(run, words, code, message):
    status, _, error = run(*words)
    assert (status, error.count("\n")) == (code, 1)
    assert message in error
