//! How the attenuation factor is chosen.

use std::fmt;
use std::str::FromStr;

use crate::error::{Fault, Result};
use crate::plain_error::{PlainError, PlainResult};

/// Katz's attenuation factor, or PageRank's damping. It parses from `0.001`, `0.5/rho` or `default`.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub enum Alpha {
    /// For Katz 1 / (largest total out-weight), or `0.5/rho` where that would put `alpha * rho` above
    /// 0.9. For PageRank 0.85.
    #[default]
    Default,
    /// This value, which must be positive and below 1/rho.
    Value(f64),
    /// This fraction of 1/rho, strictly between 0 and 1.
    OverRho(f64),
}

impl FromStr for Alpha {
    type Err = PlainError;

    fn from_str(text: &str) -> PlainResult<Self> {
        let compact = text.replace(' ', "").to_lowercase();
        let parsed = match compact.strip_suffix("/rho") {
            _ if compact == "default" => Ok(Self::Default),
            Some(fraction) => fraction.parse().map(Self::OverRho),
            None => compact.parse().map(Self::Value),
        };
        let alpha = parsed.map_err(|_| {
            Fault::alpha(format!("alpha {text:?} is neither a number like 0.001 nor a fraction like 0.5/rho"))
        })?;
        alpha.check()?;
        Ok(alpha)
    }
}

impl Alpha {
    pub(super) fn check(self) -> Result<()> {
        match self {
            Self::Value(number) | Self::OverRho(number) if !(number > 0.0 && number.is_finite()) => {
                Err(Fault::alpha(format!("alpha must be positive and finite, not {self}")))
            }
            _ => Ok(()),
        }
    }
}

impl fmt::Display for Alpha {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Default => f.write_str("default"),
            Self::Value(value) => write!(f, "{value}"),
            Self::OverRho(fraction) => write!(f, "{fraction}/rho"),
        }
    }
}
