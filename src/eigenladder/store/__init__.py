"""Results on disk: the files, what a target consists of, and opening it again."""
