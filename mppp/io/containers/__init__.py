"""From bytes to numbered rows of cells.

`files` opens a source, and `compression` unpacks it, as the description in `darwin_core` archives and other `packages`
directs. Text then goes through `decoding` to `delimited`, which cuts its lines where `separators` says, with `long_row`
as a fast path. A spreadsheet goes to `workbooks`, after `sheet_xml` has looked for what the workbook library would
hide. Both ways give the `rows` that a table is read from.
"""
