"""From files and tables to Datasets."""
