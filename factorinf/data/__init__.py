"""From files and frames to a sample, in steps that import only the earlier ones:
dates, files, inputs, formulas, samples.
"""
