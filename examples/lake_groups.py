"""Does diversity differ between groups of samples? python examples/lake_groups.py OTUS.csv METADATA.csv

It is written for the lake survey that comes with the R package breakaway (toy_otu_table and toy_metadata).
"""

import sys

import pandas as pd

import mppp

if __name__ == "__main__":
    survey, metadata = mppp.read(sys.argv[1]), pd.read_csv(sys.argv[2], index_col=0)
    found = mppp.compare_groups(survey, metadata, by=["Period", "Site"])
    print(found.attrs["footing"], found.drop(columns="note").round(3).to_string(index=False), sep="\n")
