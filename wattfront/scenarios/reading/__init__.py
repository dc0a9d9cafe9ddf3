"""From files to a scenario: documents of keys and tables, their headings, units and checks."""
