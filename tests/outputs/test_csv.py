"""Our CSV, read back by Python's own parser."""

import csv
import io

import numpy as np

from uavopt.csvtext import csv_text


def read_back(table):
    text = "".join(csv_text(table))
    head, *rows = csv.reader(io.StringIO(text.removeprefix("\ufeff"), newline=""))
    return text, dict(zip(head, map(list, zip(*rows, strict=True)), strict=True))


def test_no_digit_of_any_number_is_lost_over_several_pieces():
    rng = np.random.default_rng(1)
    values = rng.normal(size=25_000) * 10.0 ** rng.integers(-300, 300, 25_000)
    whole = rng.integers(-(2**62), 2**62, (25_000, 2))[:, 0]  # not contiguous
    _, read = read_back({"value": values, "whole": whole})
    assert list(map(float, read["value"])) == values.tolist()
    assert list(map(int, read["whole"])) == whole.tolist()


def test_what_is_masked_stays_empty_and_what_is_infinite_says_so():
    power_w = np.ma.masked_invalid([0.5, np.nan, 2.0])
    table = {"uav": np.ma.masked_less([3, -1, 0], 0), "w": power_w, "over": power_w * np.inf}
    assert read_back(table)[1] == {
        "uav": ["3", "", "0"],
        "w": ["0.5", "", "2.0"],
        "over": ["inf", "", "inf"],
    }


def test_any_text_comes_back_and_none_is_a_formula():
    names = ["a,b", 'say "hi"', "two\r\nlines", "", "Ålesund", " =1+1", "@x", None, -1.5]
    text, read = read_back({"name, in full": names, "row": np.arange(9)})
    assert read["name, in full"] == [*names[:5], "' =1+1", "'@x", "", "-1.5"]
    assert text.startswith("\ufeff") and not read_back({"name": ["plain"]})[0].startswith("\ufeff")
