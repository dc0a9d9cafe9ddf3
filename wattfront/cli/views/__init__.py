"""Results as text. These modules import the library, so commands import them when they run."""
