"""What the problems share: their base classes, and the parts that several of them use."""
