"""Drawing a report as one HTML file."""
