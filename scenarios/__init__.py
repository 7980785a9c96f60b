"""The built-in scenarios and models."""
