"""The sizes past which input is refused at once, so that it cannot exhaust time or memory."""

from __future__ import annotations

#: The bytes of a download, or of a zip file or workbook once it is unpacked.
MAX_UNPACKED_BYTES = 500_000_000
#: The lines of a file with a row for each date. A worksheet has no more.
MAX_ROWS = 1_048_576
#: The columns of such a file.
MAX_COLUMNS = 100_000
#: The cells of such a file, or of a mostly empty table of dates by assets.
MAX_CELLS = 60_000_000
#: A table of dates by assets may pass MAX_CELLS if it has at most this many cells for each row of
#: the long table that fills it. Its memory is then still in proportion to the input.
MAX_CELLS_PER_ROW = 20
#: The cells of a compressed Parquet or MATLAB file.
MAX_STORED_CELLS = 400_000_000
#: The terms of a formula. It also limits the levels of a category and the depth of an expression.
MAX_TERMS = 1000
#: The columns that a formula's interactions give in all, when they multiply blocks of columns.
MAX_DESIGN_COLUMNS = 10_000
#: The draws of a bootstrap or a simulation.
MAX_REPLICATIONS = 10_000_000


def check_grid(dates: int, entities: int, rows: int) -> None:
    """Refuse to lay a long table out by date and entity if that would be huge and nearly empty."""
    cells = dates * entities
    if cells > max(MAX_CELLS, MAX_CELLS_PER_ROW * rows):
        raise ValueError(
            f"These {rows:,} rows spread over {dates:,} dates and {entities:,} entities, so a "
            f"table by date and entity would be almost empty, with {cells:,} cells. The "
            f"limit is {MAX_CELLS:,}, or {MAX_CELLS_PER_ROW} for each row. Check that entity= and "
            "time= name the right columns, or split the entities into groups."
        )


def check_stored(cells: int) -> None:
    """Refuse a file that declares too many cells, as even a small compressed file can."""
    if cells > MAX_STORED_CELLS:
        raise ValueError(
            f"The file holds {cells:,} cells, above the limit of {MAX_STORED_CELLS:,}. Save the "
            "columns and rows that you need in a file of their own."
        )
