import numpy as np
import pytest
from scipy.optimize import nnls

from firlane.profile._fit import Trial, _solve_non_negative, fit, regrets

TRUE = {"call": 300.0, "tap": 0.02, "free": 0.0, "transform_16384": 2.0, "transform_32768": 3.0}
PRIOR = {**dict.fromkeys(TRUE, 1.0), "transform_65536": 1.5}


def workloads(noise=0.0):
    rng = np.random.default_rng(0)
    groups = []
    for _ in range(80):
        groups.append([])
        for _ in range(3):
            terms = {t: 10 ** rng.uniform(0, 3) / (cost or 1) for t, cost in TRUE.items()}
            time = Trial(terms, 0).predicted(TRUE) * (1 + noise * rng.standard_normal())
            groups[-1].append(Trial(terms, time))
    return groups


def test_known_costs_are_recovered_and_unseen_transforms_grow_from_the_largest_seen():
    costs = fit(workloads(), PRIOR)
    assert costs == pytest.approx({**TRUE, "transform_65536": 3.45}, rel=0.02, abs=0.005)


def test_no_cost_falls_under_its_floor():
    prior = {**TRUE, "free": 0.5}
    costs = fit(workloads(), prior, floor=0.4)
    speed = np.median([t.nanoseconds / t.predicted(prior) for group in workloads() for t in group])
    assert costs["free"] == pytest.approx(0.4 * 0.5 * speed)


def test_noise_and_a_few_wild_timings_leave_the_choices_right():
    noisy = workloads(noise=0.03)
    for group in noisy[::10]:
        group[0] = group[0]._replace(nanoseconds=3 * group[0].nanoseconds)
    costs = fit(noisy, PRIOR)
    assert min(costs.values()) >= 0
    assert max(regrets(workloads(), costs)) < 1.05 < max(regrets(workloads(), PRIOR))


@pytest.mark.parametrize("seed", range(20))
def test_the_solver_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    matrix, target = rng.random((30, 12)), rng.standard_normal(30) + 0.5
    solution = _solve_non_negative(matrix.T @ matrix, matrix.T @ target)
    np.testing.assert_allclose(solution, nnls(matrix, target)[0], atol=1e-9)
