"""From bytes to text, XML and tables, within limits on size."""
