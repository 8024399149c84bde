"""Readers for link lists in rows and columns: CSV, TSV and Excel workbooks."""
