"""File formats: zips, encodings, delimited text, Excel, Stata, SAS, Parquet and MATLAB."""
