"""The gain, on a made-up host whose neighbours slow us 2 times and NumPy 3 times."""

import pytest

from firlane.profile import _revisits

PAIR = dict.fromkeys(_revisits.PAIR)
# One lucky turn, which would make the gain 30 by best times.
TURNS = {"auto": [2e-6, 1e-6, 2e-6], "numpy-fft": [30e-6, 30e-6, 30e-6]}


@pytest.fixture
def host(monkeypatch):
    class Host:
        visits, quiet = 0, ()

    def time_scrap(self):
        seconds = 1 if Host.visits in Host.quiet else 2
        self._best_scrap = min(self._best_scrap, seconds)
        return seconds

    def best_times(contenders, **_):
        Host.visits += 1
        ours, theirs = (1, 1) if Host.visits in Host.quiet else (2, 3)
        return {"auto": ours * 1e-6, "numpy-fft": theirs * 10e-6}

    monkeypatch.setattr(_revisits.Revisits, "_time_scrap", time_scrap)
    monkeypatch.setattr(_revisits, "best_times", best_times)
    return Host


@pytest.mark.parametrize(
    ("quiet", "visits", "gain"),
    [(range(99), 3, 10), ((0, 1, 20, 21, 22), 22, 10), ((0, 1), 40, 15)],
)
def test_quiet_visits_count_if_there_are_enough(host, quiet, visits, gain):
    host.quiet, revisits = quiet, _revisits.Revisits()
    revisits.add((1, 1), PAIR, TURNS, size=1)
    revisits.sweep(effort=1)
    assert (host.visits, revisits.gain((1, 1))) == (visits, pytest.approx(gain))


def test_slow_and_large_cells_keep_the_ratio_of_their_race(host):
    revisits = _revisits.Revisits()
    revisits.add((1, 1), PAIR, TURNS, size=1 << 40)
    revisits.add((1, 2), PAIR, {"auto": [1.0], "numpy-fft": [7.0]}, size=1)
    revisits.sweep(effort=1)
    assert (host.visits, revisits.gain((1, 1)), revisits.gain((1, 2))) == pytest.approx((0, 15, 7))
