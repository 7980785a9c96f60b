"""The chapter on whom to recruit."""
