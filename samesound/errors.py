"""The errors that samesound raises on purpose. Each has a stable code and a readable message."""


class SamesoundError(Exception):
    """A job could not be done. `code` is for programs; `message` names the cause for people."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


class AudioError(SamesoundError):
    """A file could not be read as audio."""


class ArchiveError(SamesoundError):
    """An archive could not be opened, read or written."""


class UnknownRecordingError(SamesoundError):
    """No recording has the given id."""
