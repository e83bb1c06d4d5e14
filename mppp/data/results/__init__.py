"""How results leave: as `result_tables` with `cautions`, and with their `progress` shown."""
