"""Reads one function a line, as JSON, and prints what CPython gives for it with x, y and z from the argument."""

import json
import math
import struct
import sys
import textwrap


def answer(code: str) -> str:
    body = code if "return" in code else f"return ({code}\n)"
    names: dict[str, object] = {"math": math, "print": lambda *values, **options: None}
    try:
        exec("def f(x, y, z):\n" + textwrap.indent(body, " "), names)
        result = eval(f"f({sys.argv[1]})", names)
    except Exception:
        return "error"
    if isinstance(result, float):
        return "float nan" if math.isnan(result) else "float " + struct.pack(">d", result).hex()
    if isinstance(result, int) and 2**63 <= abs(result) < 2**1000:
        return f"huge {float(result)}"
    return f"{type(result).__name__} {int(result)}" if isinstance(result, int) and abs(result) < 2**63 else "error"


for line in sys.stdin:
    print(answer(json.loads(line)))
