"""XLSX, XLS and ODS workbooks, as the rows of text that a CSV file would give.

`opening` is the way in. It runs `reading`, and the modules for each format, in a process apart.
"""
