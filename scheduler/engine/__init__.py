"""The packed instance, its calendars, the timetable and the costs."""
