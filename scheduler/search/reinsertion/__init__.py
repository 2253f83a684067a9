"""Ruin and recreate on the timetable: the search for any shop and any goal."""
