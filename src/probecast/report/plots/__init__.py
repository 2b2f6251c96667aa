"""Results as figures. Each function returns one."""
