"""Workbooks to print: a schedule with its work lists, or the rows of a study."""
