"""Results as files: CSV for a spreadsheet, and slot lists and advisories in the style of the FAA's."""
