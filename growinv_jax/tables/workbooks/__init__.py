"""Workbooks: xlsx, xlsm, xlsb, xls and ods.

Calamine reads the values of all of them. It gives an error as an empty cell, which can mean "no
limit", and a formula that was never computed as 0. So each format has a short scan for the
`marks.Marks` that calamine leaves out.
"""

# The first bytes of a workbook's file.
ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
