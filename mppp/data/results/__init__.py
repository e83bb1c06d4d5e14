"""How results leave: as `result_tables` with `cautions`, in one `number_format`, and with their `progress` shown."""
