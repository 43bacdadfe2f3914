//! The label that StringIndexer gives a value: what Spark's cast to a string would write.

use crate::data::Column;
use serde::Deserialize;
use ts_rs::TS;

#[derive(Clone, Copy, PartialEq, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(rename = "LabelSpelling")]
pub enum Spelling {
    Text,
    Integer,
    Float,
    Double,
}

impl Spelling {
    /// The row's value written this way, if it can be without loss.
    pub fn spell(self, column: &Column, row: usize) -> Option<String> {
        let (integer, x) = (column.integer(row), column.number(row));
        let is_exact = !x.is_nan() && integer.is_none_or(|integer| x as i128 == integer);
        match self {
            Self::Text => column.text(row).map(|bytes| String::from_utf8_lossy(bytes).into_owned()),
            Self::Integer => {
                integer.or((x.fract() == 0.0 && x.abs() < 1e20).then_some(x as i128)).map(|whole| whole.to_string())
            }
            Self::Float => (is_exact && f64::from(x as f32) == x).then(|| java_style(x, &format!("{:e}", x as f32))),
            Self::Double => is_exact.then(|| java_style(x, &format!("{x:e}"))),
        }
    }
}

/// Java writes at least one decimal, and an exponent outside 0.001 to 10^7.
fn java_style(x: f64, scientific: &str) -> String {
    let Some((mantissa, exponent)) = scientific.split_once('e') else {
        return if x < 0.0 { "-Infinity" } else { "Infinity" }.into();
    };
    let sign = if x.is_sign_negative() { "-" } else { "" };
    let digits: String = mantissa.chars().filter(char::is_ascii_digit).collect();
    let pointed = |whole: usize| {
        let padded = format!("{digits:0<0$}", whole + 1);
        format!("{sign}{}.{}", &padded[..whole], &padded[whole..])
    };
    match exponent.parse::<i32>().unwrap_or_default() {
        power @ 0..7 => pointed(power as usize + 1),
        power @ -3..0 => format!("{sign}0.{}{digits}", "0".repeat((-power - 1) as usize)),
        power => format!("{}E{power}", pointed(1)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn doubles_are_written_as_java_writes_them() {
        let values = [1.0, -0.0, 100.0, 12.25, 0.001, 0.00099, 9_999_999.0, 1e7, -1.5e300, f64::INFINITY];
        let column = Column::from_f64("x", &values);
        let spelled: Vec<_> = (0..values.len()).filter_map(|row| Spelling::Double.spell(&column, row)).collect();
        assert_eq!(spelled.join(" "), "1.0 -0.0 100.0 12.25 0.001 9.9E-4 9999999.0 1.0E7 -1.5E300 Infinity");
    }
}
