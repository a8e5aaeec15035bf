"""How far a change can be trusted: its margin of error, and the reasons to doubt it."""
