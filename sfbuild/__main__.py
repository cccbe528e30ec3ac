import sys

from sfbuild.cli import main

sys.exit(main())
