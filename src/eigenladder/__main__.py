import sys

from eigenladder.cli import main

sys.exit(main())
