"""Bound models with many integers by mixed-integer linear relaxations, which HiGHS solves."""
