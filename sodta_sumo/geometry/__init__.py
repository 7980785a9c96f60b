"""The streets as people see and name them, for the report and for the texts of signs."""
