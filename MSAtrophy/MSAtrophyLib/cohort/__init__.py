"""A whole study: read its table (`study`), run its jobs (`running`), and report."""
