"""What `analyze` and the comparisons of samples find, as numbers and coded cautions. `report` puts it into words.

`one_sample` gathers a sample's diversity and forecast, with the model comparison and the `estimates_by_method` that
support them. Several samples go through the `pipeline`, and `whole_survey` adds a row of the main figures for each.
`composition` is the pipeline for what the samples hold.
"""
