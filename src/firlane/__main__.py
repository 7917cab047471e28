"""`python -m firlane`: the same as the `firlane` command."""

import sys

from firlane._cli import main

if __name__ == "__main__":
    sys.exit(main())
