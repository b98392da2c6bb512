"""A case folder's tables as validated, frozen arrays."""
