"""Plumbing that knows nothing of MIMO: errors, progress, safe output, compilation and workers."""
