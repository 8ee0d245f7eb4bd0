"""People's files, frames and bases, turned into named columns.

The rooms are `inputs`, `files`, `workbooks`, `headers`, `cells` and `units`. Each imports only
those after it, and gets data back from them.
"""
