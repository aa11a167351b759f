"""Finding users' files, importing them, and checking the classes that they define."""
