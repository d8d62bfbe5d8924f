"""pandas DataFrames as input. Each is read as a plain table in a file would be."""
