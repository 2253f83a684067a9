"""File formats that are not tables, and the bytes of those that are: text, JSON and workbooks."""
