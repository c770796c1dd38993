import sys
from pathlib import Path

from .statement import report

sys.exit(report(Path(sys.argv[1])))
