"""The sizes beyond which a file is refused, and the error that ends its reading."""

# Each is far above real use: a year's flow-based domain has about a million rows, and a year of hourly
# availabilities for 2000 plants 18 million cells in 70 MB.
MOST_BYTES = 500_000_000
MOST_ROWS = 5_000_000
MOST_COLUMNS = 20_000
MOST_CELLS = 100_000_000
LONGEST_CELL = 131_072  # the csv module's own
HEADER_WITHIN = 100  # rows


class UnreadableError(Exception):
    """Nothing can be made of the file."""

    def __init__(self, message: str, line: int | None = None) -> None:
        self.message, self.line = message, line


def require_within(count: int, limit: int, what: str, line: int | None = None) -> None:
    if count > limit:
        raise UnreadableError(f"this is past the limit of {limit:,} {what}", line)
