"""The archive's own ids and metadata: file → `sheets` → `rows` → `matching` → `labels`."""
