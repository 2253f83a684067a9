"""Planning just in time: lateness first, and then each job starts as late as it can."""
