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

/// A number as people write it. A comma is a decimal mark, unless it could as well separate thousands.
#[inline]
pub(crate) fn number(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| {
        let text = text.trim();
        let decimal = text.split_once(',').filter(|(whole, fraction)| fraction.len() != 3 || *whole == "0");
        decimal.map_or(text.to_owned(), |(whole, fraction)| format!("{whole}.{fraction}")).parse().ok()
    })
}

/// Whether a trimmed label means that there is none.
pub(crate) fn is_missing(label: &str) -> bool {
    matches!(
        label,
        "" | "NA"
            | "N/A"
            | "n/a"
            | "#N/A"
            | "<NA>"
            | "NaN"
            | "nan"
            | "NAN"
            | "null"
            | "NULL"
            | "Null"
            | "\\N"
            | UNLABELLED
    )
}

/// A name without what people overlook: case, Unicode form, padding and leading zeros.
pub(crate) fn folded(name: &str) -> String {
    name.trim().trim_start_matches('0').nfkc().flat_map(char::to_lowercase).collect()
}
