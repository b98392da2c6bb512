"""`python -m mcsim` is the `mcsim` command."""

from mcsim.cli import main

main()
