"""Last stage: a table's numbers to series by date, in decimals and under their usual names."""
