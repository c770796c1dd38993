"""What is written about a finished paper or study: its CSV tables, figures and page."""
