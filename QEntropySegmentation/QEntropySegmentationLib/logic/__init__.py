"""Segmentation with MRML nodes in and out."""
