import numpy as np
import pytest
from driving import job_file

from tflap_hpc import TflapError
from tflap_hpc.job.reader import load_job


def read(text, keys=""):
    job_file(text, "f.txt")
    job = job_file(f"problems: {{p: {{source: {{file: f.txt, {keys}}}}}}}\nsweep: {{problem: p, beta: 1, h: 1/4}}")
    return load_job(job).problems[-1].source.data().values


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("1\t\t2\n3\t\t4", r"row 1\), column 2 is empty"),
        ("1 2\n3", "line 2 has 1"),
        ("1 2\n3 nan", r"\[1, 1\] is nan"),
        ("1,2\n#N/A,4\n5,6", r"row 2\), column 1 is '#N/A'"),
        ("1,2\n3,4\ntotal,6", r"row 3\), column 1 is 'total'"),
        ("1,5;2,5\n3.5;4,5", "row 2.*decimal comma"),
        ("x y f\n-1 -1 1\n-1 1 2\n1 -1 3\n1 1 4\n1 1 5", r"\(1, 1\) different values"),
        ("x y f\n-1 -1 1\n-1 1 2\n1 -1 3", r"\(1, 1\)"),
        ("x,y,f\n-1,-1,\n-1,1,\n1,-1,\n1,1,", "no column of numbers"),
        ("x,y,f\n,-1,1\n-1,1,2\n1,-1,3\n1,1,4", r"row 1\), column 1 is empty"),
        ("x,y,f\n-1,-1,1\nnan,1,2\n1,-1,3\n1,1,4", "row 2 is at"),
        ("x,y,f\n-1,-1,1\n-1,1,2,5\n1,-1,3\n1,1,4", "row 2.*more cells"),
        ("1 2 3", "shape"),
        ("", "shape"),
    ],
)
def test_a_fault_is_named_by_its_place(text, complaint):
    with pytest.raises(TflapError, match=f"f.txt.*{complaint}"):
        read(text)


COUNTING = "0 1 2 3\n5 9 2 7\n8 1 1 4"


@pytest.mark.parametrize(
    ("text", "key", "expected"),
    [
        ("1,250;2,500\n3,125;4,000", "decimal: comma", [[1.25, 2.5], [3.125, 4]]),
        ("1,250;2,500\n3,125;4,000", "decimal: point", [[1250, 2500], [3125, 4000]]),
        ("1.300;900\n900;1.200", "decimal: comma", [[1300, 900], [900, 1200]]),
        ("1.300\t900\n900\t1.200", "decimal: point", [[1.3, 900], [900, 1.2]]),
        ("0,375,0,4375\n1,125,2,500", "decimal: point", [[0, 375, 0, 4375], [1, 125, 2, 500]]),
        (COUNTING, "header: true", [[5, 9, 2, 7], [8, 1, 1, 4]]),
        (COUNTING, "header: false", [[0, 1, 2, 3], [5, 9, 2, 7], [8, 1, 1, 4]]),
        ("0 5 8\n1 9 1\n2 2 1\n3 7 4", "labels: true", [[5, 8], [9, 1], [2, 1], [7, 4]]),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_key_that_settles_it(text, key, expected):
    with pytest.raises(TflapError, match=key):
        read(text)
    np.testing.assert_array_equal(read(text, key), expected)


def test_keys_turn_a_matrix_and_pick_a_column_or_a_layout():
    np.testing.assert_array_equal(read("1.5 2\n3 4", "transpose: true"), [[1.5, 3], [2, 4]])
    points = "-1 -1 1.5\n-1 1 2\n1 -1 3\n1 1 4"
    assert read(points).shape == (2, 2)
    assert read(points, "layout: matrix").shape == (4, 3)
    two = "y,x,f,g\n-1,-1,1,5\n1,-1,2,6\n-1,1,3,7\n1,1,4,8"
    with pytest.raises(TflapError, match=r"`dataset`.*f, g"):
        read(two)
    np.testing.assert_array_equal(read(two, "dataset: g"), [[5, 6], [7, 8]])
    with pytest.raises(TflapError, match="`dataset` does not apply"):
        read("1.5 2\n3 4", "dataset: g")


def test_a_table_may_have_units_and_notes():
    text = "Run 7\nsite,y,x,f,note\n,m,m,-,\nA,-1,-1,1,checked\nB,1,-1,2,\nC,-1,1,3,\nD,1,1,4,odd"
    np.testing.assert_array_equal(read(text), [[1, 2], [3, 4]])
