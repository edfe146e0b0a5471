"""Reading and writing records, files and reports."""
