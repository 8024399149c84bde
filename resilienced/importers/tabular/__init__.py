"""This package reads link lists in rows and columns: CSV, TSV and Excel workbooks."""
