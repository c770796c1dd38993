"""The input decks of Abaqus and CalculiX: `syntax` reads keywords, and `model` makes the mesh."""
