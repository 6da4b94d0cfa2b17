"""Summaries as text, HTML, LaTeX and CSV."""
