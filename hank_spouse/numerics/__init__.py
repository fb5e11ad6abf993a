"""Compiled kernels and small numerical tools. Nothing here knows any economics."""
