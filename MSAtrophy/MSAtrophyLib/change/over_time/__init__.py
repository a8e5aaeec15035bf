"""Any number of visits of one person."""
