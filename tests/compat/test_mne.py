"""MNE's FIR filters without and with the patch. `make test-clients` runs this on an old MNE too."""

import functools
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from firlane.compat import _reasons, patch

mne = pytest.importorskip("mne")
mne_filter = pytest.importorskip("mne.filter")

PHASES = ["zero", "zero-double", "minimum", "minimum-half"]
PADS = (
    "reflect_limited reflect edge symmetric wrap constant linear_ramp maximum mean median minimum"
)
RATE = 200.0


@pytest.fixture(autouse=True)
def quietly():
    with mne.use_log_level("warning"):
        yield


def outcome(call):
    """The result or the error, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = call()
        except Exception as error:
            result = repr(error)
    return result, [(each.category, str(each.message), each.filename) for each in caught]


def compare(referee, call, reason=""):
    """Assert the same outcome under the patch, and the `reason` unless that is None."""
    expected, warned = outcome(call)
    referee.tally.calls.clear()
    with patch():
        result, also_warned = outcome(call)
    assert (type(result), also_warned) == (type(expected), warned)
    if reason is not None:
        assert {each.reason for each in referee.tally.calls if "mne" in each.function} == {reason}
    if isinstance(expected, str):
        assert result == expected
    else:
        assert (result.shape, result.dtype) == (expected.shape, expected.dtype)
        assert_allclose(result, expected, rtol=0, atol=1e-13)
    return result


@pytest.mark.parametrize("pad", PADS.split())
@pytest.mark.parametrize("phase", PHASES)
def test_random_calls(referee, phase, pad):
    rng = np.random.default_rng([PHASES.index(phase), PADS.split().index(pad)])
    for length in rng.integers(1, 60), rng.integers(60, 400), rng.integers(400, 3000):
        shape = [(length,), (5, length), (3, 5, length)][rng.integers(3)]
        x = referee.noise(shape) + 2
        band = [(None, 40), (8, None), (4, 30), (45, 20)][rng.integers(4)]
        picks = [None, [3, 0], [1, 2], slice(1, None, 2)][rng.integers(4) * (x.ndim > 1)]
        options = {"phase": phase, "pad": pad, "picks": picks, "copy": bool(rng.integers(2))}

        def call(x=x, band=band, options=options):
            data = x.copy()
            result = mne_filter.filter_data(data, RATE, *band, **options)
            assert_array_equal(data, x if options["copy"] else result)
            return result

        assert isinstance(compare(referee, call), np.ndarray)


@pytest.mark.parametrize("pad", ["reflect_limited", "mean"])
@pytest.mark.parametrize("picks", [None, [0, 1, 3, 5]])
def test_long_rows_in_any_layout(referee, picks, pad):
    x = referee.noise((100_000, 6)).T
    compare(referee, lambda: mne_filter.filter_data(x, RATE, 4, 30, picks, pad=pad))


def test_notch_filter(referee):
    x = referee.noise((3, 4000))
    compare(referee, lambda: mne_filter.notch_filter(x, RATE, [50, 80]))


def recording(referee):
    info = mne.create_info(5, RATE, ["eeg", "eeg", "stim", "eeg", "misc"])
    raw = mne.io.RawArray(referee.noise((5, 6000)), info)
    return raw.set_annotations(mne.Annotations([10], [0], ["edge"]))


@pytest.mark.parametrize("phase", PHASES)
def test_raw_epochs_and_evoked(referee, phase):
    raw = recording(referee)
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    for data in raw, epochs, epochs.average():
        compare(referee, lambda data=data: data.copy().filter(1, 40, phase=phase).get_data())
    compare(referee, lambda: raw.copy().notch_filter(50, phase=phase).get_data())


def test_a_recording_mapped_from_a_file(referee, tmp_path):
    def call():
        data = np.memmap(tmp_path / "data", float, "w+", shape=(2, 3000))
        data[:] = referee.noise(data.shape)
        return mne_filter.filter_data(data, RATE, 4, 30, copy=copy)

    for copy in True, False:  # noqa: B007  (`call` reads it)
        assert type(compare(referee, call)) is np.memmap


def test_a_name_imported_earlier_is_reached_and_reported(referee):
    filter_data, raw = mne_filter.filter_data, recording(referee)
    referee.tally.calls.clear()
    with patch():
        filter_data(referee.noise(3000), RATE, 4, 30)
        raw.filter(4, 30)
    found = {(call.function, call.reason, call.file) for call in referee.tally.calls}
    assert found == {
        ("mne.filter_data (overlap_add)", "", __file__),
        ("mne.BaseRaw.filter (overlap_add)", "", __file__),
    }


def test_jobs_become_threads(referee):
    x = referee.noise((4, 3000))
    expected = mne_filter.filter_data(x, RATE, 4, 30)
    with patch(), referee.taken(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "joblib not installed")
        assert_allclose(mne_filter.filter_data(x, RATE, 4, 30, n_jobs=2), expected, atol=1e-13)


def spoilt(x, value):
    x[1, 700] = value
    return x


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda x: {"data": spoilt(x, np.nan)}, _reasons.NOT_FINITE),
        (lambda x: {"data": spoilt(x, np.inf), "copy": False}, _reasons.NOT_FINITE),
        (lambda x: {"data": spoilt(x, np.nan), "picks": [0, 2]}, ""),
        (lambda x: {"data": np.ma.masked_less(x, -3)}, _reasons.FOREIGN),
        (lambda x: {"data": np.broadcast_to(x, x.shape), "copy": False}, _reasons.ARGUMENTS),
        (lambda x: {"data": x.reshape(3, 2, 2, -1)}, _reasons.ARGUMENTS),
        (lambda x: {"data": x.astype("f4")}, None),
        (lambda x: {"data": x[:, :0]}, None),
        (lambda x: {"picks": [1, 1]}, _reasons.ARGUMENTS),
        (lambda x: {"picks": [7]}, _reasons.ARGUMENTS),
        (lambda x: {"picks": []}, _reasons.ARGUMENTS),
        (lambda x: {"picks": [-1]}, ""),
        (lambda x: {"pad": "nonesuch"}, _reasons.ARGUMENTS),
        (lambda x: {"n_jobs": 1.5}, None),
        (lambda x: {"n_jobs": "many"}, None),
        (lambda x: {"l_freq": None, "h_freq": None}, None),
    ],
)
def test_unusual_calls_get_mnes_answer(referee, change, reason):
    def call():
        x = referee.noise((3, 2000))
        usual = {"data": x, "sfreq": RATE, "l_freq": 4, "h_freq": 30}
        return mne_filter.filter_data(**usual | change(x))

    compare(referee, call, reason)


@pytest.mark.parametrize("name", ["_smart_pad", "_1d_overlap_filter"])
def test_it_stands_aside_when_mne_has_changed(referee, monkeypatch, name):
    helper, loop = getattr(mne_filter, name), mne_filter._overlap_add_filter
    monkeypatch.setattr(mne_filter, name, lambda *args: helper(*args)[::-1])
    # A new function, as in a new release: each is checked once.
    monkeypatch.setattr(mne_filter, loop.__name__, functools.wraps(loop)(functools.partial(loop)))
    x = referee.noise((2, 2000))
    compare(referee, lambda: mne_filter.filter_data(x, RATE, 4, 30), _reasons.CHANGED)
