"""The sizes past which input is refused at once, so that it cannot exhaust time or memory."""

from __future__ import annotations

MAX_UNPACKED_BYTES = 500_000_000  # a zip or workbook, and a download
MAX_ROWS = 1_048_576  # lines of a file with a row for each date; a worksheet has no more
MAX_COLUMNS = 100_000
MAX_CELLS = 60_000_000  # of such a file, or of a mostly empty dates x assets table
MAX_STORED_CELLS = 400_000_000  # of a compressed Parquet or MATLAB file
MAX_TERMS = 1000  # of a formula; also the levels of a category, and the depth of an expression
MAX_DESIGN_COLUMNS = 10_000  # from interactions of blocks
MAX_REPLICATIONS = 10_000_000


def check_grid(dates: int, entities: int, rows: int) -> None:
    """Refuse to lay a long table out by date and entity if memory would not be linear in it."""
    if dates * entities > max(MAX_CELLS, 20 * rows):
        raise ValueError(
            f"These {rows:,} rows spread over {dates:,} dates and {entities:,} entities, so a "
            f"table by date and entity would be almost empty, with {dates * entities:,} cells. The "
            f"limit is {MAX_CELLS:,}, or 20 for each row. Check that entity= and time= name the "
            "right columns, or split the entities into groups."
        )


def check_stored(cells: int) -> None:
    """A small compressed file may declare any number of cells."""
    if cells > MAX_STORED_CELLS:
        raise ValueError(
            f"The file holds {cells:,} cells, above the limit of {MAX_STORED_CELLS:,}. Save the "
            "columns and rows that you need in a file of their own."
        )
