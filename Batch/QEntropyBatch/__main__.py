"""`python -m QEntropyBatch`, the same as `qentropy`."""

import sys

from QEntropyBatch.main import main

if __name__ == "__main__":
    sys.exit(main())
