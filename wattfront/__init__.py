"""Economic and emission dispatch with proven bounds."""
