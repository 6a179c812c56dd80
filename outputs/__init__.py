"""Everything that is done with a result once it exists: store it, read its meaning, and show or export it.

`readings` says what a result means, `charts` describes its pictures, and `renderers` draws them. This package computes
no geometry and knows nothing of how the result was made.
"""
