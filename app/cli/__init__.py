"""The `samesound` command. Results go to stdout; progress and messages to stderr."""
