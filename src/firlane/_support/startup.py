"""Ctrl-C while the `firlane` command is still loading.

The package imports this first. NumPy and the extension come next, and take most of a short job's
time before the command's own handler exists.
"""

import os
import sys


def is_the_command() -> bool:
    """Whether this process was started as `firlane` or `python -m firlane`."""
    if sys.argv[:1] == ["-m"]:  # the module's name is then just before its arguments
        return sys.orig_argv[-len(sys.argv)] in ("firlane", "-mfirlane")
    return bool(sys.argv) and os.path.basename(sys.argv[0]) in ("firlane", "firlane.exe")


def _leave(*_: object) -> None:
    """Nothing needs cleaning up yet, and an exception could come out as a failed import."""
    import signal

    try:
        signal.signal(signal.SIGINT, lambda *_: None)  # or a second one would repeat the line
        os.write(2, b"firlane: interrupted\n")
    finally:
        os._exit(130)


def _swap_handlers(*, loading: bool) -> None:
    import signal

    old, new = (signal.default_int_handler, _leave)[:: 1 if loading else -1]
    if signal.getsignal(signal.SIGINT) is old:
        signal.signal(signal.SIGINT, new)


def finish() -> None:
    """Give Ctrl-C its usual meaning back."""
    _swap_handlers(loading=False)


if is_the_command():
    _swap_handlers(loading=True)
