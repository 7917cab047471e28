"""Fit the planner's built-in costs on this machine, and rewrite _tuning/built_in_costs.py.

Run it on a quiet machine after any change to the kernels or to the terms in costs.pyx, then check
the result with `pytest bench/test_planner.py`. Each instruction set and precision takes about
fifteen seconds. Those that are not named, or that this CPU lacks, keep their costs.

    python tools/fit_built_in_costs.py
    python tools/fit_built_in_costs.py --isa avx512 --dtype float32 --effort 2

A new term needs a rough cost in each table first, or firlane will not import.
"""

import argparse
import os
import runpy
from pathlib import Path
from statistics import geometric_mean

os.environ["FIRLANE_CALIBRATION"] = os.devnull

import firlane as fl
from firlane._engine import COST_TERMS
from firlane._support.atomic import replacing
from firlane.profile._calibrate import measure
from firlane.profile._fit import fit, regrets

TARGET = Path(__file__).resolve().parents[1] / "src" / "firlane" / "_tuning" / "built_in_costs.py"
TEMPLATE = '''\
"""The planner's cost model where there is no calibration: nanoseconds for each term.

Written by tools/fit_built_in_costs.py, last on {cpu}.
"""

_COLUMNS = [{columns}]

# fmt: off
_ROWS = {{
{rows}
}}
# fmt: on

COSTS: dict[str, dict[str, dict[str, float]]] = {{}}
for _index, (_name, _precision) in enumerate(_COLUMNS):
    COSTS.setdefault(_name, {{}})[_precision] = {{term: row[_index] for term, row in _ROWS.items()}}
'''


def write(costs):
    """One row for each term, one column for each instruction set and precision."""
    columns = [(name, precision) for name in costs for precision in costs[name]]
    rows = []
    for term in COST_TERMS:
        values = (f"{costs[name][precision][term]:9.4g}" for name, precision in columns)
        rows.append(f'    "{term}":'.ljust(26) + f"({','.join(values)}),")
    listed = "".join(f'\n    ("{name}", "{precision}"),' for name, precision in columns) + "\n"
    with replacing(TARGET) as temporary:
        temporary.write_text(
            TEMPLATE.format(cpu=fl.info().cpu, columns=listed, rows="\n".join(rows))
        )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    available, precisions = fl.info().available, ("float32", "float64")
    parser.add_argument("--isa", nargs="+", choices=available, default=available)
    parser.add_argument("--dtype", nargs="+", choices=precisions, default=precisions)
    parser.add_argument("--effort", type=float, default=1.0, help="time this many times as long")
    args = parser.parse_args()
    for name in args.isa:
        fl._runtime.use_instruction_set(name)
        for dtype in args.dtype:
            workloads = measure(dtype, args.effort, lambda done, note: None)
            costs = runpy.run_path(str(TARGET))["COSTS"]
            old = costs[name][dtype]
            new = costs[name][dtype] = fit(workloads, old)
            write(costs)
            for label, model in (("old", old), ("new", new)):
                ratios = regrets(workloads, model)
                print(
                    f"{name} {dtype}, {label} costs: chosen over fastest plan "
                    f"{geometric_mean(ratios):.3f} on average, {max(ratios):.2f} at worst"
                )


if __name__ == "__main__":
    main()
