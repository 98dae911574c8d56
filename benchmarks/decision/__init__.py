"""Fits the model that decides a match, on true and false tracks through a library of recordings."""
