"""What `mppp analyze` finds, as numbers. The report and the command put it into words.

`one_sample` gathers a sample's forecast, model comparison and `diversity_table`. `sample_by_sample` does so for each
sample of a survey, and keeps a row of the main figures.
"""
