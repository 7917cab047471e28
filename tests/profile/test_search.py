import pytest

from firlane.profile._search import bisect, combine, split_point


@pytest.mark.parametrize("point", [2, 3, 17, 100, 1234, 99_999, 100_000])
def test_bisection_encloses_the_point_closely_in_few_steps(point):
    probes = []
    low, high = bisect(1, 100_000, lambda n: probes.append(n) or n >= point)
    assert low < point <= high <= max(low + 1, 1.03 * low)
    assert len(probes) <= 10


@pytest.mark.parametrize(
    ("leads", "split"),
    [
        ([0.2, 0.5, 0.9], 3),
        ([1.1, 2, 4], 0),
        ([0.2, 0.8, 1.5, 3], 2),
        ([1.02, 0.5, 0.8, 1.5], 3),
        ([0.5, 2, 0.98, 3], 1),
        ([1.0], 1),
    ],
)
def test_the_split_ignores_flipped_near_ties(leads, split):
    assert split_point(leads) == split


def test_the_range_covers_every_repeat_and_the_noise():
    assert combine([(99, 100), (118, 120), (89, 90)], 0) == (100, 89, 120)
    assert combine([(100, 102)], 0.25) == (102, 80, 128)
