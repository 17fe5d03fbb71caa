"""Results → terminal tables, spreadsheets, plots and the HTML report."""
