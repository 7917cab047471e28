import gc

import numpy as np
import pytest

from firlane.profile import _timing
from firlane.profile._timing import Contender, WrongOutputError, check_output


class Clock:
    """Time that passes only when a contender spends it."""

    def __init__(self):
        self.now = 0.0
        self.log = []

    def contender(self, name, cost, period=1):
        calls = iter(range(10**9))

        def call():
            self.log.append(name)
            self.now += cost(next(calls))

        return Contender(call, period)


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(_timing, "perf_counter", lambda: clock.now)
    return clock


def test_contenders_take_turns_and_a_noisy_spell_does_not_count(clock):
    def noisy(cost):
        return lambda _: cost * (3 if clock.now < 0.06 else 1)

    contenders = {"a": clock.contender("a", noisy(1e-5)), "b": clock.contender("b", noisy(4e-5))}
    times = _timing.best_times(contenders, seconds=0.1, rounds=8)
    assert times == pytest.approx({"a": 1e-5, "b": 4e-5})
    assert "".join(clock.log).count("ab") == 8
    assert clock.now < 0.12


def test_a_periodic_cost_is_averaged_over_whole_periods(clock):
    contender = clock.contender("a", lambda n: 5e-3 if n % 100 == 7 else 1e-5, period=100)
    assert _timing.best_times({"a": contender}, seconds=0.1)["a"] == pytest.approx(5.99e-5)
    calls = _timing.time_each_call(contender, repeats=3)
    assert calls.shape == (3, 100)
    assert calls.argmax(axis=1).tolist() == [7, 7, 7]


def test_a_slow_contender_drops_out_after_its_least_rounds(clock):
    contenders = {
        "slow": clock.contender("s", lambda _: 1),
        "quick": clock.contender("q", lambda _: 1e-4),
    }
    turns = _timing.alternate(contenders, seconds=0.1, rounds=8, min_rounds=3)
    assert (len(turns["slow"]), len(turns["quick"])) == (3, 8)


def test_garbage_collection_is_restored_after_an_error():
    with pytest.raises(ValueError, match="contender a raised ZeroDivisionError"):
        _timing.alternate({"a": Contender(lambda: 1 / 0)}, seconds=0.01)
    assert gc.isenabled()


@pytest.mark.parametrize("wrong", [[1, 2, 3.01], [1, 2, np.nan], [1, 2], [[1, 2, 3]]])
def test_a_wrong_output_is_refused(wrong):
    check_output("right", [1, 2, 3.00001], [1, 2, 3], 1e-4)
    with pytest.raises(WrongOutputError, match="culprit"):
        check_output("culprit", wrong, [1, 2, 3], 1e-4)
