//! Targets as they are written, and as ranges of seats.

mod quota;
mod seating;
mod spelling;

pub(crate) use quota::{Quota, Side, check_k};
pub(crate) use seating::Seating;
pub use seating::Seats;
pub use spelling::{Target, parse_share};
