"""The error that ends the reading of a file."""


class UnreadableError(Exception):
    """Nothing can be made of the file."""

    def __init__(self, message: str, line: int | None = None) -> None:
        self.message, self.line = message, line
