"""The named structures: their table, their outlines, and their volumes."""
