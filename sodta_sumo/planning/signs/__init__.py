"""Choose where roadside signs stand, and what each shows when."""
