"""Equiripple designs, measured by SciPy."""

import sys
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import firlane as fl
from firlane.design import _equiripple
from firlane.design._exchange import exchange

signal = pytest.importorskip("scipy.signal")
pm_remez = pytest.importorskip("pm_remez")


def design(kind, *cutoffs, **options):
    return getattr(fl.design, kind)(*cutoffs, fs=48000, method="equiripple", **options)


def achieved(taps, kind, cutoffs, transition):
    """Peak-to-peak ripple, transitions included, and attenuation, in dB."""
    edges = [0, *(edge + side * transition / 2 for edge in cutoffs for side in (-1, 1)), 24000]
    levels = [
        20
        * np.log10(np.abs(signal.freqz(taps, worN=np.linspace(*band, 3000), fs=48000)[1]) + 1e-30)
        for band in pairwise(edges)
    ]
    first = 0 if kind in ("lowpass", "bandstop") else 2
    passed, stopped = np.concatenate(levels[first::4]), np.concatenate(levels[2 - first :: 4])
    return np.max(levels) - passed.min(), -stopped.max()


@pytest.mark.parametrize(
    ("kind", "cutoffs", "transition", "ripple", "attenuation"),
    [
        ("lowpass", [4000], 800, 0.1, 80),
        ("lowpass", [23000], 1500, 3, 20),
        ("highpass", [1000], 1200, 0.01, 120),
        ("bandpass", [3000, 9000], 1000, 0.5, 60),
        ("bandstop", [4400, 5200], 720, 0.1, 100),  # The stop band is narrower than a ripple.
    ],
)
def test_the_specification_is_met_and_barely(kind, cutoffs, transition, ripple, attenuation):
    taps = design(kind, *cutoffs, transition=transition, ripple=ripple, attenuation=attenuation)
    got_ripple, got_attenuation = achieved(taps, kind, cutoffs, transition)
    assert ripple / 2 < got_ripple <= ripple
    assert attenuation <= got_attenuation < attenuation + 6
    assert len(taps) % 2 == 1
    assert_array_equal(taps, taps[::-1])


def test_it_is_a_third_shorter_than_a_window_and_has_unit_gain():
    taps = design("lowpass", 4000)
    assert len(taps) < 0.7 * len(fl.design.lowpass(4000, fs=48000))
    assert taps.sum() == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize("numtaps", [40, 41])
def test_a_length_and_a_transition_give_scipys_taps(numtaps):
    taps = design("lowpass", 6000, numtaps=numtaps, transition=2000, scale=False)
    expected = signal.remez(numtaps, [0, 5000, 7000, 24000], [1, 0], fs=48000, grid_density=256)
    assert_allclose(taps, expected, atol=1e-5)


def test_a_length_alone_is_as_sharp_as_it_allows():
    taps = design("highpass", 6000, numtaps=101, attenuation=60)
    assert len(taps) == 101

    def meets(taps, width):
        ripple, attenuation = achieved(taps, "highpass", [6000], width)
        return ripple <= 0.1 and attenuation >= 60

    def scipys(width):
        bands = [0, 6000 - width / 2, 6000 + width / 2, 24000]
        return signal.remez(101, bands, [0, 1], weight=[5.756, 1], fs=48000, grid_density=64)

    narrowest = next(width for width in range(1250, 1500, 10) if meets(scipys(width), width))
    assert meets(taps, 1.02 * narrowest)


def test_a_length_with_much_to_spare_or_too_little_still_gives_taps():
    taps = design("lowpass", 6000, numtaps=201, transition=8000)
    assert achieved(taps, "lowpass", [6000], 8000)[1] > 100
    assert achieved(design("lowpass", 6000, numtaps=11), "lowpass", [6000], 9000)[1] > 30


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"transition": 10}, 'too long.*method="window"'),
        ({"numtaps": 100_001}, 'too long.*method="window"'),
        ({"numtaps": 21, "transition": 500, "attenuation": 80}, 'numtaps=21.*method="window"'),
        ({"numtaps": 1}, "too few"),
        ({"numtaps": 100}, "odd length"),
        ({"window": "hann"}, "window does not apply"),
        ({"ripple": 0}, "not positive"),
        ({"ripple": 50}, "out of range"),
        ({"method": "remez"}, "unknown"),
        ({"method": "window", "ripple": 0.1}, 'needs method="equiripple"'),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(ValueError, match=cause):
        fl.design.highpass(4000, fs=48000, **{"method": "equiripple"} | options)


def test_taps_that_swell_in_the_transition_are_never_returned(monkeypatch):
    def swollen(module, numtaps, **_):
        taps = np.zeros(801)
        for cutoff, share in ((4300, 2), (3700, -1)):
            taps += share * fl.design.lowpass(cutoff, fs=48000, numtaps=801, window=("kaiser", 9))
        return taps.tolist()

    monkeypatch.setattr(_equiripple, "exchange", swollen)
    with pytest.raises(ValueError, match=r'no equiripple design.*method="window"'):
        design("lowpass", 4000, transition=1200)


@pytest.mark.skipif(sys.platform == "win32", reason="there a stall takes 15 s to be noticed")
def test_an_exchange_that_never_ends_is_ended():
    # pm-remez 0.4.1 loops for ever on this. A version that solves it is as good.
    bands = [0.0, 0.08378500000000001, 0.098815, 0.100485, 0.11551499999999999, 0.5]
    weights = [1.0, 578.9727129949264, 1.0]
    taps = exchange(pm_remez, numtaps=281, bands=bands, desired=[1.0, 0.0, 1.0], weight=weights)
    assert taps is None or len(taps) == 281


def test_a_frozen_program_designs_in_its_own_process(monkeypatch):
    expected = design("lowpass", 6000, numtaps=21, transition=4000)
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(sys, "executable", "no such program")
    assert_array_equal(design("lowpass", 6000, numtaps=21, transition=4000), expected)


@pytest.mark.skipif(sys.platform == "win32", reason="the host is a shell script")
@pytest.mark.parametrize("name", ["uwsgi", "python3"])
@pytest.mark.parametrize("python", ["installed", "absent", "broken"])
def test_a_host_program_is_never_started(monkeypatch, tmp_path, name, python):
    expected = design("lowpass", 6000, numtaps=21, transition=4000)
    host = tmp_path / name
    host.write_text(f"#!/bin/sh\ntouch '{tmp_path}/started'\n")
    host.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(host))
    if python == "installed":  # so the exchange is still guarded, in another process
        monkeypatch.setattr(pm_remez, "remez", None)
    elif python == "absent":
        monkeypatch.setattr(sys, "base_exec_prefix", str(tmp_path))
    else:
        monkeypatch.setenv("PYTHONHOME", str(tmp_path))
    assert_array_equal(design("lowpass", 6000, numtaps=21, transition=4000), expected)
    assert not (tmp_path / "started").exists()


def test_the_missing_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pm_remez", None)
    with pytest.raises(ImportError, match=r"\[equiripple\]"):
        design("lowpass", 4000)
