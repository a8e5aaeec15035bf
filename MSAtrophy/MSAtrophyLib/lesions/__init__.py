"""Finding lesions on the FLAIR, and describing them."""
