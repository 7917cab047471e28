"""Fit the built-in costs to the timings in tools/timings, and rewrite _tuning/built_in_costs.py.

    python tools/fit_built_in_costs.py              # times nothing, and is the same on any machine
    python tools/fit_built_in_costs.py --record     # after a change to a kernel: time this CPU too
    python tools/fit_built_in_costs.py --record --isa avx2 --dtype float32 --kind streams images
    python tools/fit_built_in_costs.py --recount    # after only the counting of terms has changed

Record on a quiet machine: it takes about half a minute for each instruction set and precision. Then
check the result with bench/test_planner.py and bench/test_auto.py.

Each CPU has a file of gzipped JSON, {"ISA DTYPE": {KIND: {"costs": ..., "jobs": ...}}}. The jobs
are {JOB: {PLAN: [{TERM: COUNT}, NANOSECONDS]}}, and the costs are those that proposed the plans.
All CPUs count alike in one fit, each at its own speed. The result has the speed of the fit's
starting point, for which the engine's limits in nanoseconds were set, such as when to free the GIL.

AMD's Zen 3 and Zen 5 are known only by costs-of-0.1.json, which was tuned on them. It is the fit's
starting point. Until a file whose name starts with "amd" has the streams of an instruction set, it
also stands in for one: each recorded stream is counted again, at the time that it predicts.
"""

import argparse
import gzip
import json
import os
import re
from pathlib import Path
from statistics import geometric_mean, median

os.environ["FIRLANE_CALIBRATION"] = os.devnull
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import firlane as fl
from firlane import _engine
from firlane._engine.terms import COST_TERMS, TERMS, completed_costs
from firlane._support.atomic import replacing
from firlane.profile._calibrate import KINDS, fit_terms, jobs_of, measure
from firlane.profile._fit import Trial, regrets

TIMINGS = Path(__file__).resolve().with_name("timings")
TARGET = TIMINGS.parents[1] / "src" / "firlane" / "_tuning" / "built_in_costs.py"
STAND_IN = "AMD, by the costs of 0.1"
TEMPLATE = '''\
"""The cost model where there is no calibration: nanoseconds for each term.

Written by tools/fit_built_in_costs.py, from the timings in tools/timings.
"""

from firlane._tuning.neon_costs import neon_costs

_COLUMNS = [{columns}]

# fmt: off
_ROWS = {{
{rows}
}}
# fmt: on

COSTS: dict[str, dict[str, dict[str, float]]] = {{}}
for _index, (_name, _precision) in enumerate(_COLUMNS):
    COSTS.setdefault(_name, {{}})[_precision] = {{term: row[_index] for term, row in _ROWS.items()}}
COSTS.setdefault("neon", neon_costs(COSTS["baseline"]))
'''


def read(file):
    return json.loads(gzip.decompress(file.read_bytes())) if file.exists() else {}


def rounded(value):
    return float(f"{value:.4g}")


def counts(terms):
    return {term: rounded(count) for term, count in terms.items()}


def record(kind, dtype, effort):
    jobs = jobs_of(kind)
    found = zip(jobs, measure(jobs, dtype, effort, lambda done, note: None), strict=True)
    return {
        "costs": _engine.get_costs(fl.info().instruction_set, dtype),
        "jobs": {
            str(job): {
                name: [counts(t.terms), rounded(t.nanoseconds)] for name, t in trials.items()
            }
            for job, trials in found
        },
    }


def recount(kind, dtype, piece):
    """Keep the times of the plans that are still proposed, with today's terms."""
    _engine.set_costs(fl.info().instruction_set, dtype, piece["costs"])
    jobs = {}
    for job in jobs_of(kind):
        timed, plans = piece["jobs"].get(str(job), {}), job.plans(dtype)
        jobs[str(job)] = {n: [counts(plans[n].terms), timed[n][1]] for n in timed if n in plans}
    return {**piece, "jobs": jobs}


def update_this_cpu(args):
    words = re.findall(r"[a-z0-9]+", re.sub(r"\(\w+\)", "", fl.info().cpu.lower()))
    file = TIMINGS / f"{'-'.join(words)}.json.gz"
    for name in args.isa:
        fl._runtime.use_instruction_set(name)
        for dtype in args.dtype:
            for kind in args.kind:
                document = read(file)
                pieces = document.setdefault(f"{name} {dtype}", {})
                if args.record:
                    pieces[kind] = record(kind, dtype, args.effort)
                elif kind in pieces:
                    pieces[kind] = recount(kind, dtype, pieces[kind])
                with replacing(file) as temporary:
                    temporary.write_bytes(gzip.compress(json.dumps(document).encode(), mtime=0))


def recorded(column, documents, first_costs):
    """The workloads of one instruction set and precision, by CPU and kind."""
    cpus = {}
    for cpu, document in documents.items():
        for kind, piece in document.get(column, {}).items():
            groups = [
                [Trial(*trial) for trial in plans.values()] for plans in piece["jobs"].values()
            ]
            if gone := {term for group in groups for t in group for term in t.terms} - {*TERMS}:
                raise SystemExit(f"{cpu} has {kind} with the former terms {gone}: --recount there")
            cpus.setdefault(cpu, {})[kind] = [group for group in groups if group]
    timed = [cpu for cpu in cpus if "streams" in cpus[cpu]]
    if first_costs and timed and not any(cpu.startswith("amd") for cpu in timed):
        groups = [
            [
                Trial(t.terms, t.predicted(first_costs))
                for t in group
                if {*t.terms} <= {*first_costs}
            ]
            for group in cpus[timed[0]]["streams"]
        ]
        cpus[STAND_IN] = {"streams": [group for group in groups if group]}
    return cpus


def fit_all(cpus, prior):
    """One set of costs for all the CPUs."""
    workloads = []
    for kinds in cpus.values():
        groups = [group for groups in kinds.values() for group in groups]
        trials = [trial for group in kinds.get("streams", groups) for trial in group]
        slowness = median(trial.nanoseconds / trial.predicted(prior) for trial in trials)
        workloads += [[Trial(t.terms, t.nanoseconds / slowness) for t in group] for group in groups]
    return fit_terms(workloads, prior)


def fitted_costs(say=lambda text: None):
    """The costs by "ISA DTYPE" and term."""
    first = json.loads((TIMINGS / "costs-of-0.1.json").read_text())
    documents = {f.name.partition(".")[0]: read(f) for f in sorted(TIMINGS.glob("*.json.gz"))}
    costs = {}
    for column in dict.fromkeys([*first, *(name for each in documents.values() for name in each)]):
        prior = completed_costs(first.get(column) or first[f"baseline {column.split()[1]}"])
        cpus = recorded(column, documents, first.get(column))
        costs[column] = fit_all(cpus, prior) if cpus else prior
        for cpu, kinds in cpus.items():
            for kind, groups in kinds.items():
                ratios = regrets(groups, costs[column]) or [1]
                say(f"{column}, {cpu}, {kind}: {geometric_mean(ratios):.3f}, {max(ratios):.2f}")
    return costs


def write(costs):
    """One row for each term, one column for each instruction set and precision."""
    rows = [
        f'    "{term}":'.ljust(26) + f"({','.join(f'{one[term]:9.4g}' for one in costs.values())}),"
        for term in COST_TERMS
    ]
    columns = "".join('\n    ("{}", "{}"),'.format(*column.split()) for column in costs) + "\n"
    with replacing(TARGET) as temporary:
        temporary.write_text(TEMPLATE.format(columns=columns, rows="\n".join(rows)))


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    step = parser.add_mutually_exclusive_group()
    step.add_argument("--record", action="store_true", help="first time this CPU")
    step.add_argument("--recount", action="store_true", help="first count this CPU's terms again")
    available, precisions = fl.info().available, ("float32", "float64")
    parser.add_argument("--isa", nargs="+", choices=available, default=available)
    parser.add_argument("--dtype", nargs="+", choices=precisions, default=precisions)
    parser.add_argument("--kind", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--effort", type=float, default=1.0, help="time this many times as long")
    parser.add_argument(
        "--no-fit", action="store_true", help="leave the built-in costs as they are"
    )
    args = parser.parse_args()
    if args.record or args.recount:
        update_this_cpu(args)
    if not args.no_fit:
        print("The chosen plan's time over the fastest's, on average and at worst:")
        write(fitted_costs(print))


if __name__ == "__main__":
    main()
