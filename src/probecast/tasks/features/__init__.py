"""The ways to give a feature in a task, and how each is found in its data. `registry` lists them."""
