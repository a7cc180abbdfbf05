"""The last step: complete, checked rows, as a Sample for time series or a Panel for stocks."""
