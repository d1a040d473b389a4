"""Reading the tables that the commands write."""

import csv
import io


def rows(text):
    return list(csv.DictReader(io.StringIO(text, newline=""), delimiter="\t"))
