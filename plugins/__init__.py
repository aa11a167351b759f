"""The bundled plugins. The loader that reads a user's files reads these too."""
