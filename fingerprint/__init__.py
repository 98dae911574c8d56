"""Pure signal code, with no I/O. Internal: programs use what `samesound` exports.

The data goes one way, a module for each step:

    downmix → spectrum → peaks → hashes → lookup → seeds → tracking → evidence → alignments → rivals

`search` runs those steps against an index, and `comparison` judges two recordings as wholes.

Times are seconds. Frequencies are `octave`s above `parameters.LOWEST_HZ`.
"""
