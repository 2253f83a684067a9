"""What a planner can change or report, each as a function from one state to the next."""
