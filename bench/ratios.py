"""Targets, and the one table that sets every measured ratio beside its target.

As a program, it sets the ratios of two runs side by side, from their --benchmark-json files:

    python bench/ratios.py old.json new.json
"""

import argparse
import json
from dataclasses import asdict, dataclass
from pathlib import Path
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


def as_json(measure, case, ratio):
    """One ratio, as pytest-benchmark's `extra_info` lists them."""
    target = {name: bound for name, bound in asdict(measure).items() if bound is not None}
    return {
        "measure": target.pop("title"),
        "case": str(case),
        "ratio": float(ratio),
        "target": target,
        "missed": bool(_judge(ratio, measure.at_least, measure.at_most)[1]),
    }


def _read_ratios(path):
    """A run's ratios by (measure, case), each with its instruction set."""
    infos = [entry["extra_info"] for entry in json.loads(path.read_text())["benchmarks"]]
    return {
        (row["measure"], row["case"]): {**row, "instruction_set": info["instruction_set"]}
        for info in infos
        for row in info.get("ratios", ())
    }


def main():
    parser = argparse.ArgumentParser(description="Set the ratios of two runs side by side.")
    for name in ("old", "new"):
        parser.add_argument(name, type=Path, help="written by --benchmark-json")
    old, new = map(_read_ratios, vars(parser.parse_args()).values())
    shared = [key for key in new if key in old]
    if not shared:
        parser.error("the runs have no ratio in common")
    width = max(len(case) for _, case in shared)
    print(f"  {'case':<{width}} {'old':>8} {'new':>8}   change")
    for title in dict.fromkeys(title for title, _ in shared):
        print(title)
        for before, after in ((old[key], new[key]) for key in shared if key[0] == title):
            change = f"{after['ratio'] / before['ratio'] - 1:+.0%}" if before["ratio"] else ""
            sets = dict.fromkeys(row["instruction_set"] for row in (before, after))
            print(
                f"  {after['case']:<{width}} {before['ratio']:8.2f} {after['ratio']:8.2f} "
                f"{change:>8}  {' to '.join(sets)}{'  MISS' * after['missed']}"
            )


if __name__ == "__main__":
    main()
