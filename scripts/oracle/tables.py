"""Seeded tables. Values are rounded, so that the fixtures stay small and hold exactly what Spark saw."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from random import Random
from typing import Any

from pyspark.ml.linalg import Vectors

NAN, INF = math.nan, math.inf
Row = dict[str, Any]


@dataclass(frozen=True)
class Table:
    # Spark's type name for each column.
    types: dict[str, str]
    columns: dict[str, list[Any]]


def generated(make_row: Callable[[Random, int], Row], count: int, seed: int) -> Table:
    random = Random(seed)
    rows = [make_row(random, index) for index in range(count)]
    return listed(**{name: [row[name] for row in rows] for name in rows[0]})


def listed(types: dict[str, str] | None = None, /, **columns: list[Any]) -> Table:
    names = {bool: "boolean", int: "integer", float: "double", str: "string", date: "date", datetime: "timestamp"}
    first = {name: next(value for value in values if value is not None) for name, values in columns.items()}
    return Table({name: names.get(type(value), "vector") for name, value in first.items()} | (types or {}), columns)


def normal(random: Random, mean: float = 0, std: float = 1, digits: int = 3) -> float:
    return round(random.gauss(mean, std), digits)


def uniform(random: Random, low: float, high: float, digits: int = 3) -> float:
    return round(random.uniform(low, high), digits)


def poisson(random: Random, mean: float) -> float:
    count, product = 0, random.random()
    while product > math.exp(-mean):
        count, product = count + 1, product * random.random()
    return float(count)


def sparse(random: Random, size: int, density: float) -> Any:
    return Vectors.sparse(size, {i: uniform(random, 0.2, 2) for i in range(size) if random.random() < density})


def linear_row(random: Random, index: int) -> Row:
    a = normal(random)
    x = [a, normal(random, 5 + a, 2), normal(random, -1, 0.3), uniform(random, 0, 10), normal(random, 0.5, 1.5)]
    thin = sparse(random, 8, 0.35)
    label = 3 + 2 * x[0] - 0.8 * x[1] + 1.5 * x[2] + 0.4 * x[3] + 0.02 * x[4] + random.gauss(0, 1)
    return {
        "features": Vectors.dense(x),
        "sparse": thin,
        "withConstant": Vectors.dense([x[0], 2.0, x[1], x[3]]),
        "collinear": Vectors.dense([x[0], x[1], x[0], x[3]]),
        "label": round(label, 3),
        "sparseLabel": normal(random, 1 + float(thin.dot([2, -1, 0, 0.5, 3, 0, -2, 1])), 0.5),
        "heavy": round(label + (random.gauss(8, 10) if index % 9 == 0 else 0), 3),
        "whole": round(label),
        "constant": 4.0,
        "weight": uniform(random, 0.2, 3),
        "someZero": 0.0 if index % 7 == 0 else uniform(random, 0.5, 2),
        "fold": index % 3,
        "unevenFold": min(index % 7, 3),
    }


def unit_row(random: Random, _: int) -> Row:
    """Features of about unit size, on which plain gradient descent converges."""
    x = [normal(random, 0.1, 0.8) for _ in range(4)]
    label = 0.7 + 1.5 * x[0] - x[1] + 0.05 * x[2] + 0.8 * x[0] * x[3]
    return {"features": Vectors.dense(x), "sparse": sparse(random, 6, 0.4), "label": normal(random, label, 0.3)}


def glm_row(random: Random, _: int) -> Row:
    x = [uniform(random, 0, 1), uniform(random, 0, 2), uniform(random, 0.5, 1.5)]
    mean = math.exp(0.7 + 0.6 * x[0] - 0.2 * x[1] + 0.4 * x[2])
    chance = 1 / (1 + math.exp(0.3 - 1.5 * x[0] + 0.8 * x[1] - 0.5 * x[2]))
    trials = random.randint(2, 9)
    return {
        "features": Vectors.dense(x),
        "positive": round(random.gammavariate(12, mean / 12), 3),
        "count": poisson(random, mean),
        "binary": float(random.random() < chance),
        "share": sum(random.random() < chance for _ in range(trials)) / trials,
        "trials": float(trials),
        "claims": round(sum(random.gammavariate(3, 0.5) for _ in range(int(poisson(random, mean / 1.5)))) + 0.0, 3),
        "weight": uniform(random, 0.6, 3),
        "offset": uniform(random, 0, 0.05),
    }


def survival_row(random: Random, _: int) -> Row:
    x = [normal(random), normal(random, 2, 3), float(random.random() < 0.4)]
    time = math.exp(1 + 0.5 * x[0] - 0.1 * x[1] + 0.7 * x[2]) * random.weibullvariate(1, 1.6)
    end = random.uniform(1, 12)
    return {
        "features": Vectors.dense(x),
        "withConstant": Vectors.dense([x[0], 2.0, x[1]]),
        "sparse": sparse(random, 4, 0.5),
        "label": round(min(time, end) + 0.01, 3),
        "censor": float(time <= end),
        "observed": 1,
    }


def monotone_row(random: Random, index: int) -> Row:
    x = uniform(random, 0, 10)
    return {
        "x": x,
        "coarse": float(round(x)),
        "features": Vectors.dense([x, round(10 - x + random.gauss(0, 1), 3)]),
        "label": normal(random, math.sqrt(x), 0.5, 5),
        "weight": uniform(random, 0.2, 3),
        "someZero": 0.0 if index % 5 == 0 else uniform(random, 0.5, 2),
    }


def tree_row(random: Random, index: int) -> Row:
    a, b, c = uniform(random, -3, 3), normal(random, 10, 4), uniform(random, 0, 1)
    step = float(random.randrange(-3, 5))
    mostly_zero = uniform(random, -2, 5) if random.random() < 0.35 else 0.0
    kind = random.choices(range(6), [9, 7, 5, 4, 3, 2])[0]
    signal = 3 * math.sin(a) + 0.3 * b * c + 0.6 * step + 0.7 * mostly_zero + [0, 3, -2, 1.5, -3.5, 5][kind]
    return {
        "features": Vectors.dense([a, b, c, step, mostly_zero]),
        "sparse": Vectors.sparse(4, {i: v for i, v in enumerate([mostly_zero, step, max(a, 0), 0]) if v}),
        "a": a,
        "b": b,
        "step": step,
        "kind": "uvwxyz"[kind],
        # Sums of these are exact, so that the order of adding cannot settle a tie.
        "label": round(random.gauss(signal, 1.5) * 256) / 256,
        "weight": random.randint(2, 24) / 8,
        "held": index % 4 == 0,
    }


def noisy_row(random: Random, _: int) -> Row:
    x = [uniform(random, 0, 1, 2) for _ in range(6)]
    signal = 4 * math.sin(3 * x[0] * x[1]) + 8 * (x[2] - 0.5) ** 2 + 4 * x[3] + 2 * x[4]
    return {"features": Vectors.dense(x), "label": normal(random, signal, 1.5, 2), "weight": uniform(random, 0.5, 2, 1)}


def mixed_row(random: Random, index: int) -> Row:
    x, city = normal(random, 2, 3), random.choices(range(4), [8, 5, 3, 2])[0]
    return {
        "x": x,
        "y": uniform(random, 1, 9),
        "n": random.randrange(12),
        "flag": random.random() < 0.4,
        "city": ["Oslo", "Lima", "Pune", "Kobe"][city],
        "size": random.choices(["small", "large", "medium"], [6, 3, 2])[0],
        "code": float(random.choices(range(4), [2, 5, 3, 1])[0]),
        "dense": Vectors.dense([normal(random), random.choice([-1.0, 0.0, 2.0]), uniform(random, 5, 50)]),
        "sparse": sparse(random, 5, 0.3),
        "steady": Vectors.dense([7.0, normal(random), random.choice([3.0, 1.0])]),
        "label": normal(random, 10 + x + 2 * city),
        "won": float(random.random() < 0.2 + 0.2 * city),
        "fold": index % 3,
    }


def apartment_row(random: Random, index: int) -> Row:
    area, district = random.randint(40, 180), random.choices(range(9), range(11, 2, -1))[0]
    rooms, parking, renovated = 1 + area // 55 + random.randrange(2), random.randint(1, 3), random.randrange(2)
    price = random.gauss(5.2 * area + 18 * parking + 25 * renovated - 6 * district - 40, 45)
    values = [area, round(price), rooms, parking, renovated, f"District {'CAFBHDIEG'[district]}"]
    names = ["area", "price", "rooms", "parking", "renovated", "district"]
    return dict(zip(names, values, strict=True)) | {"draw": uniform(random, 0, 1), "fold": index % 5}


def loan_row(random: Random, index: int) -> Row:
    first, second = round(random.lognormvariate(8.3, 0.6)), float(random.choice([0, random.randint(500, 5000)]))
    amount = round(random.gauss(90 + 0.008 * first + 0.007 * second, 30))
    return {
        "Loan_ID": f"LP{1000 + index}",
        "Gender": random.choices(["Male", "Female", None], [20, 6, 1])[0],
        "Dependents": random.choice(["0", "1", "2", "3+"]),
        "ApplicantIncome": first,
        "CoapplicantIncome": second,
        "LoanAmount": None if index % 23 == 0 else amount,
        "draw": uniform(random, 0, 1),
    }


def bike_row(random: Random, _: int) -> Row:
    month, hour, weekday = random.randrange(12), random.randrange(24), random.randrange(7)
    year, holiday, weather = (
        random.randrange(2),
        int(random.random() < 0.05),
        random.choices(range(4), [12, 5, 2, 1])[0],
    )
    temp, hum = uniform(random, 0.02, 1, 2), uniform(random, 0.1, 1, 2)
    level = 3.2 + 1.8 * math.sin(math.pi * hour / 24) ** 2 + 0.4 * year + 1.1 * temp - 0.5 * hum - 0.2 * weather
    return {
        "season": month // 3 + 1,
        "yr": year,
        "mnth": month + 1,
        "hr": hour,
        "holiday": holiday,
        "weekday": weekday,
        "workingday": int(0 < weekday < 6 and not holiday),
        "weathersit": weather + 1,
        "temp": temp,
        "atemp": normal(random, temp, 0.08, 4),
        "hum": hum,
        "windspeed": uniform(random, 0, 0.8, 4),
        "cnt": 1 + round(random.lognormvariate(level, 0.35)),
        "draw": uniform(random, 0, 1),
    }


def song_row(random: Random, _: int) -> Row:
    shared = random.gauss(0, 1)
    z = [0.5 * shared + random.gauss(0, 1) for _ in range(90)]
    year = random.gauss(1998 + 3 * z[0] - 2 * z[1] + sum(z[2:12]) / 4, 8)
    return {"_c0": round(year)} | {f"_c{i + 1}": round(v * (2 + i) + i % 7, 1) for i, v in enumerate(z)}


def moment(text: str) -> datetime:
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


DAYS = ["2024-02-29", "2021-01-03", None, "1969-12-31", "2000-12-31", "2023-07-16", "1999-01-01", "2020-12-28"]
SECONDS = [49_530, 0, 0, 86_399, 43_200, 3_661.25, 60, 82_800]

TABLES: dict[str, Table] = {
    "linear": generated(linear_row, 120, 1),
    "linearTest": generated(linear_row, 12, 2),
    "unit": generated(unit_row, 100, 3),
    "unitTest": generated(unit_row, 10, 4),
    "glm": generated(glm_row, 150, 5),
    "glmTest": generated(glm_row, 10, 6),
    "survival": generated(survival_row, 120, 7),
    "survivalTest": generated(survival_row, 6, 8),
    "monotone": generated(monotone_row, 60, 9),
    "monotoneTest": generated(monotone_row, 40, 10),
    "plateau": listed(x=[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 6.0], label=[1.0, 1.0, 3.0, 2.0, 2.5, 4.0, 6.0]),
    "plateauTest": listed(x=[-5.0, 1.0, 1.5, 2.5, 3.0, 5.5, 6.0, 99.0]),
    "tree": generated(tree_row, 900, 11),
    "treeTest": generated(tree_row, 30, 12),
    "treeOdd": listed(
        a=[0.5, NAN, -2.0, NAN, 2.0, INF], b=[NAN, 9.0, 14.0, NAN, 3.0, -INF], kind=["u", "new", "z", None, "new", "w"]
    ),
    "noisy": generated(noisy_row, 1000, 13),
    "noisyTest": generated(noisy_row, 1000, 14),
    "mixed": generated(mixed_row, 60, 15),
    "mixedTest": generated(mixed_row, 10, 16),
    "unseen": listed(
        x=[1.0, 2.0, 3.0, 4.0],
        city=["Lima", "Bern", "Kobe", None],
        size=["small", "large", "tiny", "medium"],
        code=[1.0, 7.0, 3.0, 0.0],
        dense=[Vectors.dense([0.1, value, 9.0]) for value in [2.0, 5.0, 0.0, -1.0]],
        label=[1.0, 2.0, 3.0, 4.0],
    ),
    "gaps": listed(
        {"single": "float", "big": "long"},
        a=[1.5, None, 3.25, NAN, -2.0, 3.25, 10.0, 0.0, 7.5],
        b=[None, 2.0, 2.0, 4.0, -1.0, 4.0, 9.0, -1.0, 0.5],
        n=[1, 2, None, 8, 8, -1, 3, None, 5],
        single=[0.5, 1.25, None, 2.5, NAN, 0.75, 8.0, 1.0, 1.0],
        big=[10, None, 30, 45, 10, 7, None, 2, 100],
        code=[0.0, 1.0, None, 1.0, 2.0, None, 0.0, 1.0, 2.0],
        word=["b", "a", None, "b", "B", "é", "\uff5e", "\U0001f600", "a"],
        holed=[Vectors.dense([NAN if i == 2 else i * i, 5.0 - i]) for i in range(9)],
        label=[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.5],
    ),
    "scored": generated(
        lambda random, index: {
            "label": (label := normal(random, 5, 2)),
            "prediction": normal(random, 0.8 * label + 0.5),
            "whole": round(label),
            # They sum to the row count, where Spark's weighted r2 is the usual one.
            "weight": [0.5, 1.5][index % 2],
        },
        50,
        17,
    ),
    "values": listed(
        {"l": "long", "f": "float"},
        i=[7, -7, 0, None, 100, 3, -1, 12],
        j=[2, 3, -4, 5, None, 3, 1, -5],
        l=[10_000_000_000, -3, 0, 42, None, 7, 2_147_483_648, -9],
        x=[2.5, -2.5, 0.0, None, 1234.5678, 0.125, -0.5, 3.5],
        y=[1.0, 4.0, 0.25, 9.0, None, 0.001, 100.0, 2.0],
        odd=[NAN, INF, -INF, None, -0.0, 1e7, 1.5e-4, 1e21],
        f=[1.5, -0.25, None, 3.0, 0.5, 100.0, 2.75, 8.0],
        p=[True, True, True, False, False, None, None, False],
        q=[True, False, None, False, None, None, True, True],
        s=["apple", "Banana", "", None, "  pad ", "a%b_c", "ünï", "apple pie"],
        whole=["1", "-20", " 3 ", None, "+4", "007", "0", "2147483647"],
        real=["1.5", "-2e3", " 3 ", None, "NaN", "Infinity", ".5", "7"],
        truth=["true", "FALSE", "t", None, "no", "1", "0", "Y"],
        day=DAYS,
        d=[text and date.fromisoformat(text) for text in DAYS],
        t=[text and moment(text) + timedelta(seconds=s) for text, s in zip(DAYS, SECONDS, strict=True)],
    ),
    "apartments": generated(apartment_row, 100, 18),
    "loans": generated(loan_row, 200, 19),
    "bikes": generated(bike_row, 1500, 20),
    "songs": generated(song_row, 400, 21),
}
