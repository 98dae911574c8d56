"""Work that takes long: stored in a `book`, run by the `supervisor`, told of by `callbacks`."""
