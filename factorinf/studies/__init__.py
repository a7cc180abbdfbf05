"""Work that runs models many times or sets them side by side."""
