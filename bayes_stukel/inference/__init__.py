"""Fits and limits for batches of studies. Nothing here names a model."""
