"""Finding the table in a text file or a sheet: its dates, its rows and its header."""
