"""Workbooks in and out: xlsx, xls and ods."""
