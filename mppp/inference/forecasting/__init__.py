"""What more sampling will find. docs/forecast.md gives the method and its accuracy.

`window_fit` fits the smooth family to the `rare_species` of a sample, and an `ensemble` averages a few such fits and
gives their uncertainty. A `forecast_curve` joins that to the sample's own rarefaction. For a survey in units, a
`units_curve` corrects it by the table's `unit_patterns`. `forecasts`, `required_effort` and `backtesting` read their
tables off the curve, under the same `forecast_options` and with the same `cautions`, one of which comes from
a check of the `singletons`.
"""
