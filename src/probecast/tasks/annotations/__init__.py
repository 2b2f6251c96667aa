"""From the drawing in a CAD model to a task."""
