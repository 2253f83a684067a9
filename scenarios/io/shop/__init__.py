"""Machine groups, setups, transport, calendars and pins, from sheets or scenario sections."""
