"""What is installed: its version and header, and the instruction set and cost model in use."""

import os
import sys
from dataclasses import dataclass

from firlane._tuning import built_in_costs as _built_in_costs
from firlane._tuning import calibration as _calibration

from . import _engine
from ._support import startup

_calibration_source = ""


@dataclass(frozen=True, kw_only=True)
class Info:
    """What `info` reports. `calibration` says where the planner's cost model is from."""

    version: str
    cpu: str
    available: tuple[str, ...]
    instruction_set: str
    calibration: str
    commit: str | None = None

    def __str__(self) -> str:
        return (
            f"firlane {self.version}\n"
            f"Commit:          {self.commit or 'not known'}\n"
            f"CPU:             {self.cpu}\n"
            f"Instruction set: {self.instruction_set} (available: {', '.join(self.available)})\n"
            f"Calibration:     {self.calibration}"
        )


def info() -> Info:
    """The version and commit, the instruction sets available and in use, and the calibration.

    Returns
    -------
    Info
        It prints as ``firlane info`` does, and has these attributes: `version`; `cpu`;
        `available`, the instruction sets that this processor runs, slowest first;
        `instruction_set`, the one in use; `calibration`, the file that the planner's costs
        are from, or "built-in"; and `commit`, the full hash of what was built. That ends in
        "-dirty" if files had been edited, and is None if it is not known.

        .. versionadded:: 0.2.0
           `commit`.

    Examples
    --------
    >>> import firlane as fl
    >>> fl.info().instruction_set in fl.info().available
    True
    """
    from ._commit import COMMIT

    return Info(
        version=_engine.VERSION,
        cpu=_cpu(),
        available=_engine.instruction_sets(),
        instruction_set=_engine.instruction_set(),
        calibration=_calibration_source,
        commit=COMMIT,
    )


def get_include() -> str:
    """The folder to put on the include path of an extension that uses firlane's C interface.

    Returns
    -------
    str
        The folder that holds ``firlane/api.h``.

    Notes
    -----
    .. versionadded:: 0.2.0

    Examples
    --------
    >>> import os
    >>> import firlane as fl
    >>> os.path.isfile(os.path.join(fl.get_include(), "firlane", "api.h"))
    True
    """
    return os.path.join(os.path.dirname(__file__), "include")


def _cpu() -> str:
    if name := _engine.cpu_name():
        return name
    if sys.platform == "linux":  # Arm processors give only the numbers of their maker and part
        try:
            with open("/proc/cpuinfo", encoding="ascii", errors="replace") as lines:
                keys = ("CPU implementer", "CPU part")
                ids = {" ".join(line.split()): None for line in lines if line.startswith(keys)}
        except OSError:
            ids = {}
        return ", ".join([os.uname().machine, *ids])
    import platform

    return platform.processor() or platform.machine()


def use_instruction_set(name: str) -> None:
    """Switch kernels, for objects made from now on, and load the cost model that goes with them."""
    global _calibration_source
    _engine.use_instruction_set(name)
    name = _engine.instruction_set()  # on aarch64, "baseline" is another name for "neon"
    costs, _calibration_source = _calibration.load(_cpu(), name, _built_in_costs.COSTS[name])
    if name == "neon" and costs is _built_in_costs.COSTS[name]:
        _calibration_source += ", not fitted: `firlane profile --save` fits one"
    for precision, coefficients in costs.items():
        _engine.set_costs(name, precision, coefficients)


def start() -> None:
    forced = os.environ.get("FIRLANE_ISA", "").strip().lower()
    try:
        use_instruction_set(forced or _engine.instruction_sets()[-1])
    except ValueError as error:
        message = f"FIRLANE_ISA={forced}: {error}, or unset it"
        if startup.is_the_command():  # whose own handler has not been imported yet
            sys.exit(f"firlane: error: {message}")
        raise ValueError(message) from None
    if entry_point := sys.modules.get("_firlane_numba"):  # Numba has run it, and found no firlane
        entry_point.init()
