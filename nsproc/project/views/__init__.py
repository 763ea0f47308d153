"""The pictures that `nsproc plot --view` can draw. Every file here is loaded to find them."""
