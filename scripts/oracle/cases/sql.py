from collections.abc import Iterator

from case import Case

# Expressions on the table `values`, separated by semicolons. Spark 4 runs them in ANSI mode.
ANSWERED = r"""
i + j; i - j; i * j; i / j; i % j; i div j; -i; +i; i + l; l * j; l / j; l % j; l div j; x + i; x * y; x / y; x % y
f + f; f * i; f + x; f / 2; i + 1; i * 1.5; i / 2; x + 1e2; 1 + 2 * 3 - i; (1 + 2) * -i; i - -j; 10 - i - j; odd + 1
odd * 0; i + NULL; l + 3000000000; i + 1L; x * 2D; pmod(i, 3); mod(i, j); try_divide(j, i); try_divide(y, x)
i = j; i == j; i != j; i <> j; i < j; i <= j; i > j; i >= j; i <=> j; i <=> NULL; x > i; l > i; odd = odd; odd > 1e300
odd = 0; odd < x; s = 'apple'; s < 'b'; s >= 'B'; p = q; p > q; i = '7'; x > '0.2'; d > '2021-01-01'; d = t; t > d
d < DATE '2000-12-31'; t >= TIMESTAMP '2000-12-31 12:00:00'; i BETWEEN 0 AND 7; x NOT BETWEEN j AND 3
p AND q; p OR q; NOT p; NOT p AND q; p OR q AND NOT p; NOT i > 0; p AND NULL; p OR NULL; p IS TRUE; p IS NOT FALSE
i IS NULL; s IS NOT NULL; odd IS NULL; i + j IS NULL; isnull(x); isnotnull(d); isnan(odd); isnan(x)
i IS DISTINCT FROM j; i IS NOT DISTINCT FROM j
i IN (7, 3); i NOT IN (7, 3); i IN (7, NULL); i NOT IN (7, NULL); s IN ('apple', ''); x IN (2.5, 0); i IN (j, 0)
s LIKE 'a%'; s LIKE '_a%a'; s NOT LIKE '%p%'; s LIKE 'a\%b\_c'; s LIKE '___'; s ILIKE 'b%'
CASE WHEN i > 0 THEN 'up' WHEN i < 0 THEN 'down' END; CASE WHEN p THEN i ELSE x END; CASE WHEN q THEN i ELSE l END
CASE i WHEN 7 THEN 1 WHEN 0 THEN 2 ELSE 3 END; CASE WHEN i <> 0 THEN j / i ELSE 0 END
if(p, i, j); if(i = 0, NULL, j % i)
i <> 0 AND j / i > 0; i = 0 OR j / i > 0
coalesce(i, j); coalesce(x, i, 0); coalesce(s, 'none'); nvl(i, -1); ifnull(x, y); nullif(i, j); nanvl(odd, x)
greatest(i, j); least(i, j, 1); greatest(x, y, i); greatest(odd, x); least(odd, x)
abs(i); abs(x); abs(odd); sign(x); signum(i); sqrt(y); sqrt(x); cbrt(x); exp(j); expm1(y); ln(y); ln(x)
log(y); log(2, y)
log10(y); log2(y); log1p(x); log10(i); pow(x, 2); power(y, x / 100); pow(i, j); pow(x, 0.5); hypot(x, y); ln(odd)
sin(x); cos(x); tan(x); asin(x); acos(x); atan(x); atan2(x, y); sinh(j); cosh(j); tanh(x); degrees(x); radians(i)
pi() * y; e() * y; floor(x); ceil(x); ceiling(y); floor(i); round(x); round(x, 2); round(x, -1); round(i, -1)
round(odd); round(y * 1.005, 2); bround(x); bround(x, 2); rint(x)
CAST(x AS INT); CAST(x AS BIGINT); CAST(i AS DOUBLE); CAST(l AS DOUBLE); CAST(x AS FLOAT); CAST(f AS DOUBLE)
CAST(i AS SMALLINT); CAST(i AS TINYINT); CAST(i AS LONG); CAST(p AS INT); CAST(p AS DOUBLE); CAST(i AS BOOLEAN)
CAST(x AS BOOLEAN); CAST(i AS STRING); CAST(l AS STRING); CAST(x AS STRING); CAST(y AS STRING); CAST(odd AS STRING)
CAST(f AS STRING); CAST(p AS STRING); CAST(d AS STRING); CAST(t AS STRING); CAST(whole AS INT); CAST(whole AS BIGINT)
CAST(whole AS DOUBLE); CAST(real AS DOUBLE); CAST(truth AS BOOLEAN); CAST(day AS DATE); CAST(day AS TIMESTAMP)
CAST(t AS DATE); CAST(d AS TIMESTAMP); CAST(t AS BIGINT); CAST(t AS DOUBLE); CAST(i AS TIMESTAMP); CAST(NULL AS DOUBLE)
TRY_CAST(s AS DOUBLE); TRY_CAST(real AS INT); TRY_CAST(l AS INT); TRY_CAST(odd AS INT); TRY_CAST(s AS DATE)
TRY_CAST(s AS BOOLEAN); double(i); int(x); string(i); i::double; whole + 1; real * 2.0D
year(d); quarter(d); month(d); day(d); dayofmonth(t); dayofweek(d); weekday(d); dayofyear(d); weekofyear(d); year(t)
hour(t); minute(t); second(t); hour(d); year(day); extract(YEAR FROM d); extract(HOUR FROM t); date_part('MONTH', d)
datediff(d, DATE '2020-01-01'); date_add(d, j); date_sub(d, 30); to_date(day); to_date(t); to_timestamp(day)
unix_timestamp(t); last_day(d)
length(s); upper(s); lower(s); trim(s); ltrim(s); rtrim(s); concat(s, '-', whole); s || '!'; concat(s, i)
substring(s, 2, 3); substr(s, -3); substring(s, 0, 2); replace(s, 'p', 'P'); contains(s, 'pp'); startswith(s, 'a')
endswith(s, 'e'); 'it\'s'; "double quoted"; `i` + 1; I + J; TRUE; 1e3; 12
"""

REFUSED = r"""
j / i; j % i; y / x; j div i; i * 2147483647; l * 9223372036854775807; CAST(s AS INT); CAST(s AS DOUBLE)
CAST(real AS INT); CAST(l AS INT); CAST(odd AS INT); CAST(i * 10 AS TINYINT); CAST(s AS BOOLEAN); CAST(s AS DATE)
s + 1; p + 1; i AND p; i +; (i; nothing + 1; no_such_function(i); sqrt(); sqrt(x, y); CASE WHEN i THEN 1 END
"""


def cases() -> Iterator[Case]:
    for text, fails in [(ANSWERED, False), (REFUSED, True)]:
        for expression in text.strip().replace("\n", "; ").split("; "):
            yield Case(expression, "values", expression=expression, fails=fails)
