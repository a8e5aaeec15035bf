"""The default method, built on the default segmentation and registration."""
