"""The kernels of the timetable: a timeline for each machine, each person and each material."""
