"""What the QEntropy modules share."""

__version__ = "1.1.0"
