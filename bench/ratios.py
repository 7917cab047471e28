"""Targets, and the one table that sets every measured ratio beside its target."""

from dataclasses import dataclass
from statistics import geometric_mean


@dataclass(frozen=True)
class Measure:
    """A kind of ratio, with bounds on each case and on the geometric mean of its cases."""

    title: str
    at_least: float | None = None
    at_most: float | None = None
    mean_at_least: float | None = None
    mean_at_most: float | None = None


def duration(seconds):
    """Seconds, with three digits and a unit."""
    for unit, size in (("s", 1), ("ms", 1e-3), ("us", 1e-6)):
        if seconds >= 0.9995 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


def describe(times, per=1):
    """Contenders' times for a row's detail, divided by `per` (the samples in a call, say)."""
    return ", ".join(f"{name} {duration(seconds / per)}" for name, seconds in times.items())


class Table:
    """The ratios of one run, grouped by measure."""

    def __init__(self):
        self.cases = {}

    def add(self, measure, case, ratio, detail=""):
        self.cases.setdefault(measure, []).append((str(case), float(ratio), detail))

    def rows(self, measure):
        """Yield (case, ratio, target, missed, detail), with the geometric mean last."""
        cases = self.cases[measure]
        for case, ratio, detail in cases:
            yield case, ratio, *_judge(ratio, measure.at_least, measure.at_most), detail
        ratios = [ratio for _, ratio, _ in cases]
        has_target = measure.mean_at_least or measure.mean_at_most
        if (has_target or len(ratios) > 1) and min(ratios) > 0:
            mean = geometric_mean(ratios)
            verdict = _judge(mean, measure.mean_at_least, measure.mean_at_most)
            spread = f"{len(ratios)} cases, from {min(ratios):.2f} to {max(ratios):.2f}"
            yield "geometric mean", mean, *verdict, spread

    def misses(self):
        return sum(row[3] for measure in self.cases for row in self.rows(measure))

    def lines(self):
        """Yield (text, missed) for each line of the table."""
        tables = {measure: list(self.rows(measure)) for measure in self.cases}
        width = max(len(row[0]) for rows in tables.values() for row in rows)
        yield f"  {'case':<{width}} {'ratio':>8}  {'target':<8}", False
        title = None
        for measure, rows in tables.items():
            if measure.title != title:  # Cases with targets of their own share one heading.
                title = measure.title
                yield title, False
            for case, ratio, target, missed, detail in rows:
                mark = "MISS" if missed else ""
                line = f"  {case:<{width}} {ratio:8.2f}  {target:<8} {mark:<4}  {detail}"
                yield line.rstrip(), missed


def _judge(ratio, at_least, at_most):
    if at_least is not None:
        return f">= {at_least:g}", not ratio >= at_least
    if at_most is not None:
        return f"<= {at_most:g}", not ratio <= at_most
    return "", False
