"""The default method: analytic gradients on samples, from many starts."""
