"""Fits the networks that judge impulses and dropouts, and writes them into the package."""
