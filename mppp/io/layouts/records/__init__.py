"""Tables with a row per record, Darwin Core occurrences among them.

`record_columns` picks the columns to read, and `record_rows` keeps the rows that count. `long_table` then adds the
records up by sample and species, or `field_log` keeps their times.
"""
