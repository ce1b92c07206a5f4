"""What keeps the docs true: their figures, their examples' output, the reference and the site."""
