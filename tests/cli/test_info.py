import os

import firlane as fl


def test_info_names_what_is_in_use(cli, tmp_path):
    (tmp_path / "empty.json").touch()
    settings = {"FIRLANE_ISA": "baseline", "FIRLANE_CALIBRATION": str(tmp_path / "empty.json")}
    result = cli.pipe("info", env=os.environ | settings)
    out = result.stdout.decode()
    assert result.returncode == 0
    assert f"firlane {fl.info().version}" in out
    assert f"{fl.info().available[0]} (available: {', '.join(fl.info().available)})" in out
    assert f"built-in ({tmp_path / 'empty.json'} is damaged)" in out
    assert result.stderr.count("is damaged") == 1
