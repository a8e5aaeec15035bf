"""CSF, grey and white matter from a T1 head, by Tsallis q-entropy thresholds."""
