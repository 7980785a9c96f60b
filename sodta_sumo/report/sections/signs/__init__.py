"""The signs of a study: a map, their messages, and what each adds."""
