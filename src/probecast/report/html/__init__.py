"""The report for the auditor: one offline HTML file that prints on A4."""
