"""One HTML file that opens offline: words, figures, charts and tables."""
