"""Files to hand over: the report, its workbook, CSV and LaTeX tables."""
