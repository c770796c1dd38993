"""What the scripts share, and the settings that each is told."""
