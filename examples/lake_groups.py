"""Does diversity differ between groups of samples? python examples/lake_groups.py OTUS.csv METADATA.csv

It is written for the lake survey that comes with the R package breakaway (toy_otu_table and toy_metadata).
"""

import sys

import mppp

if __name__ == "__main__":
    study = mppp.Study(mppp.read(sys.argv[1]), mppp.read_covariates(sys.argv[2]))
    found = mppp.compare_groups(study, by="Period + Site")
    print(found.attrs["footing"], found.drop(columns="note").round(3).to_string(index=False), sep="\n")
