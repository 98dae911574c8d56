"""Results as files for other programs.

`formats` picks the writer: `tables`, `checks` and `spreadsheets` for rows, `labels` for audio
editors, and `html` for a report that stands alone.
"""
