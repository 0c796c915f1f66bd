//! Floats to text and back, correctly rounded. Signs, padding, infinities and NaNs are left to the C library.

use super::HostError;

/// No double has a nonzero digit further than this after the point.
pub(super) const MOST_PRECISION: u32 = 1074;

const FRACTION_BITS: u32 = 52;
const FRACTION_DIGITS: usize = 13;

/// The magnitude of `value` as C's `printf` writes it.
pub(super) fn format(conversion: u32, value: f64, precision: i32, alternative: bool) -> Result<String, HostError> {
    if precision > MOST_PRECISION as i32 {
        return Err(HostError::InvalidArgument("precision", precision as u32));
    }
    let (value, precision) = (value.abs(), usize::try_from(precision).ok());
    let decimals = precision.unwrap_or(6);
    let (mut digits, exponent) = match char::from_u32(conversion) {
        Some('f') => (format!("{value:.decimals$}"), String::new()),
        Some('e') => with_exponent(scientific(value, decimals)),
        Some('g') => general(value, decimals.max(1), alternative),
        Some('a') => hexadecimal(value, precision),
        _ => return Err(HostError::InvalidArgument("conversion", conversion)),
    };
    if alternative && !digits.contains('.') {
        digits.push('.');
    }
    Ok(digits + &exponent)
}

fn scientific(value: f64, decimals: usize) -> (String, i32) {
    let text = format!("{value:.decimals$e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, ""));
    (digits.to_owned(), exponent.parse().unwrap_or(0))
}

fn with_exponent((digits, exponent): (String, i32)) -> (String, String) {
    (digits, format!("e{exponent:+03}"))
}

fn general(value: f64, significant: usize, keep_zeros: bool) -> (String, String) {
    let (digits, exponent) = scientific(value, significant - 1);
    let (mut digits, exponent) = if (-4..significant as i32).contains(&exponent) {
        (format!("{value:.*}", (significant as i32 - 1 - exponent) as usize), String::new())
    } else {
        with_exponent((digits, exponent))
    };
    if !keep_zeros && digits.contains('.') {
        digits.truncate(digits.trim_end_matches('0').trim_end_matches('.').len());
    }
    (digits, exponent)
}

/// Without the leading `0x`.
fn hexadecimal(value: f64, precision: Option<usize>) -> (String, String) {
    let (field, fraction) = (value.to_bits() >> FRACTION_BITS, value.to_bits() % (1 << FRACTION_BITS));
    let exponent = if value == 0.0 { 0 } else { field.max(1) as i32 - 1023 };
    let wanted = precision.unwrap_or(FRACTION_DIGITS.saturating_sub(fraction.trailing_zeros() as usize / 4));
    let kept = wanted.min(FRACTION_DIGITS);
    let significand = field.min(1) << FRACTION_BITS | fraction;
    let rounded = shift_right_to_even(significand, 4 * (FRACTION_DIGITS - kept) as u32);
    let mut digits = format!("{rounded:0width$x}{}", "0".repeat(wanted - kept), width = kept + 1);
    if wanted > 0 {
        digits.insert(1, '.');
    }
    (digits, format!("p{exponent:+}"))
}

/// Divides by a power of two, to the nearest integer and on a tie to the even one.
fn shift_right_to_even(value: u64, bits: u32) -> u64 {
    let wide = (u128::from(value) << 64).checked_shr(bits).unwrap_or(0);
    let (whole, rest) = ((wide >> 64) as u64, wide as u64);
    whole + u64::from(rest > 1 << 63 || rest == 1 << 63 && whole % 2 == 1)
}

/// The value of an unsigned numeral, or NaN if the text is not one.
pub(super) fn parse(text: &[u8], single: bool) -> f64 {
    let text = str::from_utf8(text).unwrap_or_default();
    let value = match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(rest) => parse_hexadecimal(rest, single),
        None if single => text.parse::<f32>().ok().map(f64::from),
        None => text.parse().ok(),
    };
    value.unwrap_or(f64::NAN)
}

fn parse_hexadecimal(text: &str, single: bool) -> Option<f64> {
    let (digits, exponent) = text.split_once(['p', 'P']).unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    // Read as a float, an exponent of any length saturates.
    let mut exponent = i64::from(exponent.parse::<f64>().ok()? as i32) - 4 * fraction.len() as i64;
    let mut significand = 0u64;
    for digit in whole.chars().chain(fraction.chars()) {
        let digit = u64::from(digit.to_digit(16)?);
        if significand >> 60 == 0 {
            significand = significand << 4 | digit;
        } else {
            // So far down, all that matters is whether anything is left to break a tie.
            significand |= u64::from(digit != 0);
            exponent += 4;
        }
    }
    let (precision, least_exponent) = if single { (24, -149) } else { (53, -1074) };
    let length = i64::from(u64::BITS - significand.leading_zeros());
    let excess = (length - precision).max(least_exponent - exponent).max(0);
    let rounded = shift_right_to_even(significand, excess.min(128) as u32);
    let value = libm::scalbn(rounded as f64, (exponent + excess).min(i32::MAX.into()) as i32);
    Some(if single { (value as f32).into() } else { value })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formats_as_c_does() {
        for (conversion, value, precision, alternative, expected) in [
            ('f', 2.5, 0, false, "2"),
            ('f', 3.5, 0, true, "4."),
            ('f', -0.125, 2, false, "0.12"),
            ('f', 1e22, -1, false, "10000000000000000000000.000000"),
            ('e', 0.0, -1, false, "0.000000e+00"),
            ('e', 9.999e-300, 2, false, "1.00e-299"),
            ('g', 100000.0, -1, false, "100000"),
            ('g', 999999.5, -1, false, "1e+06"),
            ('g', 0.0001, -1, false, "0.0001"),
            ('g', 0.00001, 0, false, "1e-05"),
            ('g', 1.5, -1, true, "1.50000"),
            ('g', 0.1, 17, false, "0.10000000000000001"),
            ('a', 0.0, -1, false, "0p+0"),
            ('a', 0.1, -1, false, "1.999999999999ap-4"),
            ('a', 1.5, 0, false, "2p+0"),
            ('a', 1.03125, 1, false, "1.0p+0"),
            ('a', 3.0, 15, false, "1.800000000000000p+1"),
            ('a', 5e-324, -1, false, "0.0000000000001p-1022"),
        ] {
            assert_eq!(format(conversion.into(), value, precision, alternative).unwrap(), expected);
        }
        assert_eq!(format('f'.into(), 1.0, 70_000, false), Err(HostError::InvalidArgument("precision", 70_000)));
    }

    #[test]
    fn parses_with_one_rounding() {
        for (text, single, expected) in [
            ("1.", false, 1.0),
            (".5E1", false, 5.0),
            ("1e999", false, f64::INFINITY),
            // Just above a tie between two floats, but on it when read as a double.
            ("1.0000000596046447753906251", true, 1.0 + f64::from(f32::EPSILON)),
            ("0x1.8p1", false, 3.0),
            ("0X.1", false, 0.0625),
            ("0x1.00000000000008p0", false, 1.0),
            ("0x1.00000000000008000000001p0", false, 1.0 + f64::EPSILON),
            ("0x1p-1075", false, 0.0),
            ("0x1.01p-1075", false, 5e-324),
            ("0x1.ffffffp127", true, f64::INFINITY),
            ("0x1p99999999999999999999", false, f64::INFINITY),
            ("0x1p-99999999999999999999", false, 0.0),
        ] {
            assert_eq!(parse(text.as_bytes(), single), expected, "{text}");
        }
        assert!(parse(b"0xg", false).is_nan());
    }
}
