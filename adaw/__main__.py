"""`python -m adaw`, for where the `adaw` command is not on the path."""

import sys

from adaw._commands.cli import main

if __name__ == "__main__":
    sys.exit(main())
