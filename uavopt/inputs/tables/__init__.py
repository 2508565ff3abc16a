"""Reading users from tables: delimited text, workbooks, DataFrames and arrays."""
