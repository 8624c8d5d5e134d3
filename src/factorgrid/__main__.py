"""`python -m factorgrid` is the `factorgrid` command."""

import sys

from factorgrid.cli import main

sys.exit(main())
