"""What every command finds, as immutable records; conformity decisions; and their JSON files."""
