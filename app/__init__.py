"""The ways in to samesound, all thin. Internal: programs use the command, not these modules."""
