"""What `analyze` finds, as numbers. `report` puts it into words.

`one_sample` gathers a sample's diversity and forecast, with the model comparison and the `estimates_by_method` that
support them. `sample_by_sample` keeps a row of the main figures for each sample of a survey, and
`whole_survey` sets those side by side and compares their groups.
"""
