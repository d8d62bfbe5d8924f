"""Rows and cells out of text, workbooks and Parquet, and the spelling of their dates and numbers."""
