from dataclasses import replace

import pytest

from firlane.profile import Cell, Crossover, RealTimeLimit, compare
from firlane.profile._text import figure


def rows(text):
    return [" ".join(line.split()) for line in str(text).splitlines()]


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.01234, "0.0123"), (1, "1.00"), (9.996, "10.0"), (99.96, "100"), (12345.6, "12,346")],
)
def test_figures(value, text):
    assert figure(value) == text


def test_the_answer_comes_first(profile):
    lines = rows(profile)
    assert lines[0] == "For a stream through one filter: float32, 2 channels, planar, 50,000 Hz"
    assert lines[6:8] == ["50 300 (280 to 330) partitioned", "5,000 40 (38 to 44) overlap-add"]
    assert "5,000 at least 4,194,304 taps" in lines
    assert "5,000 1,200 taps (1,100 to 1,250) 8.00x to 12.0x" in lines


def test_a_near_tie_does_not_add_a_change_of_method(profile):
    partitioned = {64: 2.0, 128: 0.99, 256: 1.1, 512: 0.7, 1024: 1.01, 2048: 0.3}
    rest = {"direct": 9.0, "overlap-add": 1.0, "auto": 1.0, "numpy-fft": 9.0}
    cells = [Cell(50, n, rest | {"partitioned": t}, "direct") for n, t in partitioned.items()]
    noisy = replace(profile, cells=cells, crossovers=[Crossover(50, "fft", 60, 59, 61)])
    assert "50 60 (59 to 61) overlap-add; partitioned from 512" in rows(noisy)


@pytest.mark.parametrize("count", [1, 6, 8, 14, 28])
def test_the_answer_fits_one_screen(profile, count):
    blocks, most = range(2**24 - count, 2**24), 2**22
    cells = [replace(c, block=b, taps=most + c.taps) for b in blocks for c in profile.cells[:2]]
    found = [Crossover(b, r, most, most, most) for b in blocks for r in ("fft", "numpy-fft")]
    limits = [RealTimeLimit(block, most, True) for block in blocks]
    machine = replace(profile.machine, cpu="aarch64, " + "CPU part : 0xd0c, " * 5)
    wide = replace(profile, machine=machine, cells=cells, crossovers=found, real_time_limits=limits)
    lines = str(wide).splitlines()
    assert len(lines) < 40
    assert max(map(len, lines)) <= 80
    assert all(f"{block:,}" in str(wide) for block in blocks)


def test_the_table_gives_times_gains_loads_and_findings(profile):
    lines = rows(profile.tables())
    assert "8,192 400 800 40.0 50.0 2,000 partitioned 40.0x 0.500%" in lines
    assert "8,192 skipped 5.00 6.00 5.00 40.0 overlap-add 8.00x 0.0500%" in lines
    assert "50 300 taps (280 to 330) none up to 8,192 taps 900,000 taps" in lines
    assert "5,000 40 taps (38 to 44) 1,200 taps (1,100 to 1,250) at least 4,194,304 taps" in lines


def test_findings_that_are_missing_or_out_of_range_are_said(profile):
    partial = replace(
        profile, crossovers=(Crossover(50, "fft", always="fft"),), real_time_limits=(), fs=None
    )
    assert "50 none: ahead at 8 taps not searched" in rows(partial.tables())
    assert "load" not in partial.tables()
    assert {"50 none: ahead at 8 overlap-add; partitioned from 8,192", "5,000 not searched"} <= {
        *rows(partial)
    }
    assert "interrupted" in str(replace(partial, interrupted=True))


def test_compare_sets_shared_cells_side_by_side(profile):
    faster = replace(profile, channels=4, cells=profile.cells[:2], crossovers=())
    lines = rows(compare(profile, faster))
    assert "8,192 50.0 25.0 2.00 partitioned partitioned 40.0x 40.0x" in lines
    assert "direct against our FFT methods: A 300 taps (280 to 330); B not searched" in lines
    assert lines[-1].startswith("B runs at 2.00 times the speed of A")
    with pytest.raises(ValueError, match="in common"):
        compare(faster, replace(profile, cells=profile.cells[2:]))


def test_the_answer_for_many_contenders_fits_one_screen(profile):
    names = tuple(f"mine{n}" for n in range(12))
    cells = [replace(c, seconds=c.seconds | dict.fromkeys(names, 1e-4)) for c in profile.cells]
    lines = rows(replace(profile, cells=cells, contenders=names))
    assert len(lines) < 40
    assert "mine11 2.00x to 100x" in lines
    assert "50 ahead throughout 20.0x to 100x" in rows(
        replace(profile, cells=cells, contenders=names[:1])
    )


def test_any_two_contenders_have_a_crossover(profile):
    def cell(taps):
        times = {"direct": taps if taps < 1000 else None, "overlap-add": 50, "auto": 1}
        times |= {"partitioned": 40 if taps > 10 else None, "numpy-fft": 400, "oaconvolve": 30}
        return Cell(50, taps, times, "direct")

    profile = replace(profile, cells=[cell(taps) for taps in (1, 10, 100, 1000)], crossovers=())
    assert profile.crossover(50, "oaconvolve") == Crossover(50, "oaconvolve", 30, 10, 100)
    assert profile.crossover(50) == Crossover(50, "fft", 43, 10, 100)
    skipped = profile.crossover(50, "numpy-fft")
    assert (skipped.low, skipped.high) == (100, 1000)
    for rival, of, always in (
        ("oaconvolve", "numpy-fft", "oaconvolve"),
        ("numpy-fft", "fft", "fft"),
        ("overlap-add", "partitioned", "partitioned"),
        ("direct", "oaconvolve", None),  # It starts ahead, and falls behind.
    ):
        assert profile.crossover(50, rival, of=of) == Crossover(50, rival, always=always, of=of)
    with pytest.raises(ValueError, match=r"of='lfilter' was not timed.*'oaconvolve', 'fft'$"):
        profile.crossover(50, of="lfilter")
    with pytest.raises(ValueError, match="both 'direct'"):
        profile.crossover(50, "direct")


def test_lookups(profile):
    assert (profile.blocks, profile.taps) == ((50, 5000), (8, 8192))
    cell = profile.cell(block=5000, taps=8192)
    assert (cell.winner, cell.gain(), cell.gain("direct")) == ("overlap-add", 8, None)
    assert profile.crossover(5000, "numpy-fft").taps == 1200
    with pytest.raises(ValueError, match="block=64"):
        profile.crossover(64)
    with pytest.raises(ValueError, match="rival='scipy'"):
        profile.crossover(50, "scipy")
    with pytest.raises(ValueError, match="taps=9"):
        profile.cell(block=50, taps=9)
