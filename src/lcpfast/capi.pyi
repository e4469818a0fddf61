"""The C API has no Python names: see capi.pxd and include/lcpfast.h."""
