import sys

from fslp_rt.cli.main import main

sys.exit(main())
