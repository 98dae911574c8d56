"""Fits the model that tells which of two copies came first, on files with a random history."""
