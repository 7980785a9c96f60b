"""The controller of a study of signs: what each sign shows, and who reads it."""
