"""Rigid registration by Tsallis mutual information."""
