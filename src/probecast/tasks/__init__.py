"""What is asked: task specifications to and from files, and the tasks that they make with their data."""
