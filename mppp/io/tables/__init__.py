"""From rows of cells to a table whose columns have names and roles.

`table` is what the layouts see: the first rows to decide by, and one pass that reads each `column` they want.
`text_table` supplies it for files, starting where `header` says, and `frame_table` for DataFrames, into which
`python_objects` turns Series, mappings and lists. `roles` sorts the columns by what they are for. `number_columns` and
`date_columns` parse a whole column, whose cells together settle the decimal mark and the order of day and month.
"""
