"""What people read: terminal text, plots and documents. All of it reads results, and computes nothing."""
