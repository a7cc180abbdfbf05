"""Everything between the user's files or frames and the sample that a model is fitted to.

Each folder imports only from those before it:

- ``dates``: the calendar, with its spellings, frequencies and lags;
- ``inputs``: frames and arrays as numbers, matched by date, and the checks of their values;
- ``files``: the readers;
- ``formulas``: the parsing and evaluation of a formula;
- ``samples``: the checked rows, as a ``Sample`` or a ``Panel``.
"""
