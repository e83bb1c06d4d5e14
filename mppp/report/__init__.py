"""An analysis in words, as text and as a web page.

`prose` and `methods` write its sentences, with numbers after `rounding`. `stories` set those in `sections` among the
tables and `captioned_figures`, as `survey_stories` do with `survey_figures`. `dimension_stories` and
`composition_story` add theirs. A story is shown as `plain_text` or as a `page`, and `analyses` hands it to Python's
users.
"""
