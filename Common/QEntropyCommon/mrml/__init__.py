"""Between MRML nodes and the science's images and tables. Needs a scene, but no application."""
