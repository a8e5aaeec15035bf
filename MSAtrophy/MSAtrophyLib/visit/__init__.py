"""One visit: tissue volumes, ventricles, lesions and the six atrophy indices."""
