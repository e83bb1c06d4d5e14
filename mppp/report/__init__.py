"""An analysis in words, and as a web page.

`prose` writes its findings, caveats and methods, which the command prints too. `page` sets those in `page.html`, with
the tables and `captioned_figures`.
"""
