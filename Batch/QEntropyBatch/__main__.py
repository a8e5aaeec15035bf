"""`python -m QEntropyBatch`, the same as `qentropy`."""

import sys

from QEntropyBatch.main import console

if __name__ == "__main__":
    sys.exit(console())
