"""Named measurements of two aligned files, from which `derivation` tells their history.

Each module measures the traces of one kind of processing, and decides nothing. A sign has a value
for each of the two files, which is NaN where it cannot be measured. After any change here, fit
the model again with `python -m benchmarks.histories`.
"""
