"""From files to DataFrames."""
