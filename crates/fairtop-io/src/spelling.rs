//! What the text of one field says about it.

use fairtop::UNLABELLED;
use unicode_normalization::UnicodeNormalization;

pub(crate) fn is_number(text: &str) -> bool {
    text.parse::<f64>().is_ok() && text.bytes().any(|byte| byte.is_ascii_digit())
}

/// Whether the text starts like a date, `2026-01-31` or `31.01.2026`, or is a time of day.
pub(crate) fn is_time(text: &str) -> bool {
    let fits = |pattern: &str| {
        let matches =
            |(wanted, byte): (u8, u8)| if wanted == b'0' { byte.is_ascii_digit() } else { b"-/.:".contains(&byte) };
        let ends = text.as_bytes().get(pattern.len()).is_none_or(|next| b" T.".contains(next));
        text.len() >= pattern.len() && pattern.bytes().zip(text.bytes()).all(matches) && ends
    };
    ["0000-00-00", "00-00-0000", "00:00:00"].into_iter().any(fits)
}

/// The whole number behind `2.0` or `1e+05`, as pandas and R write ids that have been floats.
pub(crate) fn respelt_integer(text: &str) -> Option<u64> {
    /// R writes 15 digits, so larger ids may have lost some.
    const LARGEST: f64 = 1e15;
    let is_float = text.ends_with(".0") || text.contains("e+");
    let number: f64 = text.parse().ok()?;
    (is_float && number.fract() == 0.0 && (0.0..LARGEST).contains(&number)).then_some(number as u64)
}

/// How databases, spreadsheets, R and pandas write a missing value.
pub const MISSING: &[&str] = &["\\N", "NULL", "null", "Null", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NAN"];

/// Whether a trimmed label means that there is none.
pub(crate) fn is_missing(label: &str) -> bool {
    label.is_empty() || label == UNLABELLED || (label.len() <= 4 && MISSING.contains(&label))
}

/// A name without what people overlook: case, Unicode form, padding and leading zeros.
pub(crate) fn folded(name: &str) -> String {
    name.trim().trim_start_matches('0').nfkc().flat_map(char::to_lowercase).collect()
}

/// A user's text, quoted and cut short for a message.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
