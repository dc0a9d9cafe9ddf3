"""Certificates of bounds, and their checker.

This package uses only the standard library and python-flint, and shares no code with the search
whose results it checks. Read it in this order: `format`, `expansion`, `enclosures`, `doubles`,
`minima`, `rows`, `domains`, `relaxation`, `proofs`, `paths`, `ratios`, `semidefinite`, `checker`.
Its specification is docs/reference/certificates.md.
"""

from wattfront.certificates.checker import Check, check_file

__all__ = ["Check", "check_file"]
