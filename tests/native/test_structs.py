"""A struct is laid out as its header says, or not at all."""

import ctypes

import pytest

from fslp_rt.native.compiler import load_library
from fslp_rt.native.structs import Header, doubles, ints

SOURCE = """
typedef struct {
  int count, unset; /* a comment; with *stars, and a semicolon */
  const double *values;
  double factor;
  int *signs;
} Sum;
enum Sign { MINUS, PLUS };
int sum(Sum *s) {
  double total = s->unset;
  for (int i = 0; i < s->count; i++) total += s->signs[i] == PLUS ? s->values[i] : -s->values[i];
  return total * s->factor;
}
"""


def test_c_reads_what_python_gave_by_name():
    header, arrays = Header(SOURCE), {**ints(2, "signs"), **doubles(2, "values")}
    arrays["values"][:], arrays["signs"][0] = (5, 3), header.enum("Sign")["PLUS"]
    struct = header.struct("Sum", arrays, factor=10.0, count=2)
    assert load_library(SOURCE, ctypes.CDLL).sum(ctypes.byref(struct)) == 20


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        (doubles(2, "values"), "Sum.signs needs an array of int"),
        (doubles(2, "values", "signs"), "Sum.signs needs an array of int"),
        (doubles(2, "values", "spare") | ints(2, "signs"), "no field spare"),
    ],
)
def test_arrays_that_do_not_match_the_header_are_refused(arrays, message):
    with pytest.raises(TypeError, match=message):
        Header(SOURCE).struct("Sum", arrays)
