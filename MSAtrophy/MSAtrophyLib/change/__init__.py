"""Change between visits, from how far the brain's edge moved."""
