import csv
import json
import random
from pathlib import Path

import pytest

from firlane.profile import compare, load


@pytest.fixture
def file(profile, tmp_path):
    profile.to_json(tmp_path / "p.json")
    return tmp_path / "p.json"


def test_json_loads_again_and_names_the_machine(profile, file):
    assert load(file) == profile
    document = json.loads(file.read_text())
    assert (document["format"], document["version"]) == ("firlane-profile", 1)
    assert document["machine"]["instruction_set"] == "avx2"
    assert list(document)[-1] == "interrupted"  # the fields of version 2 are left out


def test_csv_has_a_row_for_each_contender(profile, tmp_path):
    profile.to_csv(tmp_path / "p.csv")
    header, *rows = csv.reader((tmp_path / "p.csv").read_text().splitlines())
    assert len(rows) == 20
    assert dict(zip(header, rows[7], strict=True)) == {
        "block": "50",
        "taps": "8192",
        "dtype": "float32",
        "channels": "2",
        "method": "partitioned",
        "status": "timed",
        "seconds_per_call": "4e-06",
        "ns_per_sample": "40",
        "gain_over_numpy": "50",
        "load": "0.004",
    }
    assert rows[15][4:] == ["direct", "skipped", "", "", "", ""]


@pytest.mark.parametrize("content", [b"", b"[1]", b"\xff\x00\x01", b"{}", b"[" * 9999])
def test_another_kind_of_file_is_refused(file, content):
    file.write_bytes(content)
    with pytest.raises(ValueError, match=r"p\.json is not a firlane profile"):
        load(file)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 4', "version 4.*upgrade"),
        ('"channels": 2', '"channels": 0', "profile.channels"),
        ('"auto": 1e-06', '"auto": NaN', r"cells\[0\]"),
        ('"auto": 1e-06', '"=1+1": 1e-06', r"cells\[0\]"),
        ('"avx2"', '"\\u001b[2J"', "instruction_set"),
    ],
)
def test_a_newer_or_damaged_file_is_refused(file, old, new, message):
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        load(file)


@pytest.mark.parametrize("sample", [None, "profile-format-3.json"])
def test_any_changed_field_is_refused_or_harmless(file, sample):
    text = (Path(__file__).parents[1] / "data" / sample if sample else file).read_text()
    rng, refused = random.Random(0), 0
    for _ in range(600):
        node = document = json.loads(text)
        while True:
            key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
            if not (node[key] and isinstance(node[key], dict | list)) or rng.random() < 0.2:
                break
            node = node[key]
        node[key] = rng.choice([None, 0, -1, 7, 0.5, 1e300, 10**400, "x", True, [], {}])
        file.write_text(json.dumps(document))
        try:
            changed = load(file)
        except ValueError as error:
            assert str(file) in str(error)
            refused += 1
        else:
            assert changed.machine.cpu in str(changed)
            assert "geometric mean" in compare(changed, changed)
    assert 300 < refused < 600
