"""The bundled data sets. README.md in this folder credits them."""
