"""Quality assurance, which needs no archive: `correlation` and `defects`."""
