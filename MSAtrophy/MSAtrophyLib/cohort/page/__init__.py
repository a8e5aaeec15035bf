"""report.html, its plots and its style."""
