import sys

from indexledger.cli.main import main

sys.exit(main())
