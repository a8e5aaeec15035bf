"""What the QEntropy modules share."""

__version__ = "1.0.0"
