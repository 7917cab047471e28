"""The two process-wide switches that every replacement function reads."""

from firlane.compat._tally import Tally

# True while any `patch(exact=True)` is in force.
exact: bool = False

# Set by whoever wants the calls counted.
tally: Tally | None = None
