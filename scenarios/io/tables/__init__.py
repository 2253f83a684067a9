"""From the bytes of a spreadsheet to columns of names, numbers and times."""
