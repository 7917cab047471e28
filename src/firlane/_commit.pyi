# The build writes this module, with tools/write_commit.py.
COMMIT: str | None
