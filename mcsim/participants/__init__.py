"""How plants and storages answer prices."""
