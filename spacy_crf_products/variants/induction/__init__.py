"""Feature induction: RIPPER rules over a window of columns, turned into templates."""
