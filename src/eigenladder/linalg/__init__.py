"""Linear algebra on matrix pencils. Nothing here knows of meshes or equations."""
