"""`python -m epiaudit`, for where the `epiaudit` script is not on the PATH."""

import sys

from epiaudit.cli.main import main

sys.exit(main())
