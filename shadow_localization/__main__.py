"""`python -m shadow_localization`."""

import sys

from shadow_localization.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
