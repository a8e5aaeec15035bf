"""What lies where in a T1: one small network, and what follows from its outlines."""
