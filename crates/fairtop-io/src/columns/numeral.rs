//! One number as people write it, before its column has said which mark is the decimal one.

use std::str::FromStr;

const CURRENCY_SIGNS: &str = "$€£¥₹₽₩₺₪₫₴฿";
/// What separates thousands under either decimal mark.
const NEUTRAL_MARKS: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];

/// What stands before the fraction of a number. The other mark may separate thousands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DecimalMark {
    /// `1,200.5`
    Point,
    /// `1.200,5`
    Comma,
}

impl FromStr for DecimalMark {
    type Err = fairtop::PlainError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.trim() {
            "point" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err(fairtop::Fault::setting(format!("the decimal mark is `point` or `comma`, not {text:?}")).into()),
        }
    }
}

impl DecimalMark {
    /// The decimal mark, and the mark of thousands.
    fn signs(self) -> (char, char) {
        match self {
            Self::Point => ('.', ','),
            Self::Comma => (',', '.'),
        }
    }

    fn read(self, digits: &str) -> Option<f64> {
        let (decimal, thousands) = self.signs();
        let (whole, fraction) = digits.split_once(decimal).unwrap_or((digits, ""));
        let groups: Vec<&str> = whole.split(|mark| mark == thousands || NEUTRAL_MARKS.contains(&mark)).collect();
        if groups.len() > 1 && !are_thousands(&groups) {
            return None;
        }
        let point = if digits.contains(decimal) { "." } else { "" };
        format!("{}{point}{fraction}", groups.concat()).parse().ok()
    }
}

/// Whether these are the groups of `12,345,678`, or of India's `1,23,45,678`.
fn are_thousands(groups: &[&str]) -> bool {
    let [first, middle @ .., last] = groups else { return false };
    let all_digits = groups.iter().all(|group| group.bytes().all(|byte| byte.is_ascii_digit()));
    let is_even = [2, 3].iter().any(|&length| middle.iter().all(|group| group.len() == length));
    all_digits && (1..=3).contains(&first.len()) && !first.starts_with('0') && is_even && last.len() == 3
}

/// The sign that goes with a number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unit {
    None,
    Percent,
    Currency(char),
}

/// A number under each decimal mark: NaN under one that cannot read it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Numeral([f64; 2]);

impl Numeral {
    /// An empty cell.
    pub(crate) const ABSENT: Self = Self([f64::NAN; 2]);

    #[inline]
    pub(crate) fn exact(number: f64) -> Self {
        Self([number; 2])
    }

    /// A percentage is read as a share.
    pub(crate) fn parse(text: &str) -> Option<(Self, Unit)> {
        let text = text.trim();
        let (is_negative, text) = text.strip_prefix(['-', '−']).map_or((false, text), |rest| (true, rest));
        let is_sign = |sign: &char| *sign == '%' || CURRENCY_SIGNS.contains(*sign);
        let leading = text.chars().next().filter(is_sign).map(|sign| (sign, &text[sign.len_utf8()..]));
        let trailing =
            || text.chars().next_back().filter(is_sign).map(|sign| (sign, &text[..text.len() - sign.len_utf8()]));
        let (unit, digits) = match leading.or_else(trailing) {
            Some(('%', digits)) => (Unit::Percent, digits),
            Some((sign, digits)) => (Unit::Currency(sign), digits),
            None => (Unit::None, text),
        };
        if is_negative && digits.starts_with(['-', '+']) {
            return None;
        }
        let divisor = if unit == Unit::Percent { 100.0 } else { 1.0 };
        let reading = |mark: DecimalMark| {
            let number = mark.read(digits.trim()).unwrap_or(f64::NAN) / divisor;
            if is_negative { -number } else { number }
        };
        let numeral = Self([DecimalMark::Point, DecimalMark::Comma].map(reading));
        (!numeral.any().is_nan()).then_some((numeral, unit))
    }

    #[inline]
    pub(crate) fn under(self, mark: DecimalMark) -> f64 {
        self.0[mark as usize]
    }

    /// One of its readings. All have the same sign.
    #[inline]
    pub(crate) fn any(self) -> f64 {
        if self.0[0].is_nan() { self.0[1] } else { self.0[0] }
    }

    /// The only mark that can read it, if there is just one.
    pub(crate) fn required_mark(self) -> Option<DecimalMark> {
        match self.0.map(f64::is_nan) {
            [false, true] => Some(DecimalMark::Point),
            [true, false] => Some(DecimalMark::Comma),
            _ => None,
        }
    }

    /// Whether the two marks give two numbers, as for `1.200`.
    #[inline]
    pub(crate) fn is_ambiguous(self) -> bool {
        (self.0[0] - self.0[1]).abs() > 0.0
    }
}
