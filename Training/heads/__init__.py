"""The training heads, each brought to one form: materials on a 1 mm grid."""
