"""The argument parser of every command: one line for a mistake, with the nearest right word."""

import argparse
import re
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

from firlane._cli.progress import one_line

_NEGATIVE_NUMBER = re.compile(r"-\.?\d")


class Parser(argparse.ArgumentParser):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        kwargs.setdefault("formatter_class", argparse.RawDescriptionHelpFormatter)
        # An abbreviation that works today would break when an option is added.
        kwargs.setdefault("allow_abbrev", False)
        super().__init__(*args, **kwargs)
        # So that `--gain -6dB` is a value, not an unknown option.
        self._negative_number_matcher = _NEGATIVE_NUMBER

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {one_line(message)} (see `{self.prog} --help`)\n")

    def parse(self, words: Sequence[str]) -> argparse.Namespace:
        """As `parse_args`, but the names in `files` may stand anywhere among the options.

        A command may set the default `check`, a function of the parser and the result.
        """
        passes_words_on = any(action.nargs == argparse.REMAINDER for action in self._actions)
        if not passes_words_on and not {"-h", "--help"} & set(words):
            # argparse would complain of the option that is missing, not of the one mistyped.
            self._refuse_unknown_options(words)
        args, rest = self.parse_known_args(words)
        self._refuse_unknown_options(rest)
        if rest and not hasattr(args, "files"):
            self.error(f"unrecognized arguments: {' '.join(rest)}")
        if rest:
            args.files += [word for word in rest if word != "--"]
        if check := self.get_default("check"):
            check(self, args)
        return args

    def _refuse_unknown_options(self, words: Sequence[str]) -> None:
        known = self._option_string_actions
        for word in words:
            if word == "--":
                return
            name = word.partition("=")[0]
            if name in known or not re.fullmatch(r"-\S+", word) or _NEGATIVE_NUMBER.match(word):
                continue
            if word[:2] in known and f"-{name}" not in known:  # such as -oOUT
                continue
            self.error(f"unrecognized arguments: {name}{suggestion(name, known)}")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """`. Did you mean CHOICE?`, or nothing if none is near. A word cut short counts as near."""
    import difflib

    bare = {choice.lstrip("-"): choice for choice in choices}
    typed = word.lstrip("-").lower()
    longer = [name for name in bare if name.startswith(typed)] if len(typed) > 1 else []
    near = difflib.get_close_matches(typed, longer or bare, n=1, cutoff=0 if longer else 0.65)
    return f". Did you mean {bare[near[0]]}?" if near else ""
