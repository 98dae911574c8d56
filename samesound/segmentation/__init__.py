"""The indexed works in long audio: afterwards (`segmenting`) or as it plays (`monitoring`)."""
