import re
import time

from firlane.compat._tally import Tally


def test_rows_come_longest_first_and_no_time_is_counted_twice(monkeypatch):
    now, tally = [0.0], Tally()
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])

    def call(name, reason, seconds, *inner):
        tally.begin()
        now[0] += seconds
        for each in inner:
            call(*each)
        tally.end(name, reason)

    for _ in range(3):
        call("often", "", 2e-6)
    call("outer", "why", 0.25, ("passed on too", "why", 0.125, ("taken", "", 1500)))
    rows = [re.split(r"\s{2,}", line.strip()) for line in tally.report(lines=False).splitlines()]
    assert rows[0] == ["firlane sped up 4 of 5 calls"]
    assert rows[2:] == [
        ["1500 s", "1", "taken", "sped up"],
        ["375 ms", "1", "outer", "passed on: why"],
        ["6 us", "3", "often", "sped up"],
    ]
