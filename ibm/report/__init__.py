"""Presents results as tables, sentences, figures and HTML pages. It computes no answers."""
