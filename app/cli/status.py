"""Exit statuses other than 0."""

NEGATIVE_VERDICT = 1
COULD_NOT = 2
SOME_FAILED = 3
INTERRUPTED = 130


def of_batch(failed: int, total: int) -> int:
    """A batch that finishes has done its job. One input that fails alone has not."""
    if not failed:
        return 0
    return COULD_NOT if total == 1 else SOME_FAILED
