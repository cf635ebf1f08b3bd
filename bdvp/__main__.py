import sys

from bdvp.cli import main

sys.exit(main())
