"""The published multispectral method."""
