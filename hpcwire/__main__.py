import sys

from hpcwire.cli import main

sys.exit(main())
