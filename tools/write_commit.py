"""Write the module that tells `firlane.info` its commit: python tools/write_commit.py FILE.

The build runs this every time. It writes Python, so a new commit has nothing compiled again.
"""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# `git archive`, which makes the sdist, puts the commit here: .gitattributes asks it to.
ARCHIVED = "$Format:%H$"


def find_commit():
    if not ARCHIVED.startswith("$"):
        return ARCHIVED
    if not (ROOT / ".git").exists():  # a copy inside another repository must not take its commit
        return None
    describe = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        done = subprocess.run(describe, cwd=ROOT, capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return done.stdout.strip()


if __name__ == "__main__":
    path, text = Path(sys.argv[1]), f"COMMIT = {find_commit()!r}\n"
    if not path.exists() or path.read_text(encoding="ascii") != text:
        path.write_text(text, encoding="ascii")
