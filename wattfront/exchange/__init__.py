"""Our problems in other people's tools: files for MATLAB, AMPL and GAMS, and a Python callable.

Import from the modules. This file imports nothing, so that exporting data does not load Pyomo.
"""
