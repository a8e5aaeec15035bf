"""What the QEntropy modules share."""

__version__ = "1.3.1"
# These limit a BLAS library's threads, if set before numpy is imported.
BLAS_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
