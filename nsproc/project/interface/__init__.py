"""The methods of `Project`, by subject.

They import their work when called, so that a quick command does not wait for the numerical libraries.
"""
