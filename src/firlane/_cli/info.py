"""Print firlane's version and commit, the instruction sets, and the calibration.

FIRLANE_ISA forces an instruction set, and FIRLANE_CALIBRATION names the calibration file.

examples:
  firlane info
  FIRLANE_ISA=avx2 firlane info
"""

import argparse

import firlane as fl


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command has no options."""


def run(args: argparse.Namespace) -> int:
    print(fl.info())
    return 0
