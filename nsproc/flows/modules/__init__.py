"""The modules that come with nsproc. The registry finds every named class in this package.

They reach the geophysics through its packages' lazy names, so that checking a flow loads no numerical library.
"""
