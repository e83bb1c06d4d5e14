"""How results leave: as `result_tables`, in one `number_format`, and with the `progress` of long work shown."""
