"""From DataFrames to Datasets."""
