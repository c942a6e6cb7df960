"""The limits on a workbook, which unlike a CSV file is held in memory whole."""

from billcap.files.bounds import MB, TooLarge

MAX_BYTES = 32 * MB
MAX_UNPACKED_BYTES = 200 * MB
MAX_PACKING_RATIO = 200  # sheets pack between 5 and 50 to 1
MAX_ROWS = 500_000
MAX_CELLS = 2_000_000
MAX_TEXT_CHARS = 50_000_000
MAX_MEMORY_BYTES = 256 * MB  # with Billcap's own, and the file's 32 MB, it stays under 400 MB
MAX_CPU_SECONDS = 7


def past_the_limit(problem: str) -> TooLarge:
    return TooLarge(f"{problem}; save the sheet as CSV, which may be larger")


def check_extent(rows: int, columns: int) -> None:
    """From A1 to the last row and column that hold something, however empty it is between."""
    if rows > MAX_ROWS:
        raise past_the_limit(f"reaches row {rows:,}, past the limit of {MAX_ROWS:,} rows")
    if rows * columns > MAX_CELLS:
        raise past_the_limit(
            f"reaches row {rows:,} and column {columns:,}, past the limit of {MAX_CELLS:,} cells"
        )
