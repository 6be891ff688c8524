//! Solves `x = constant + M x`, where `M` shrinks every error by `damping` in some norm.

use crate::monitor::{Halt, Monitor};
use crate::solve::krylov;
use crate::solve::vector::peak;

const KRYLOV_STEPS: usize = 100;

/// Improves `x` until a further step moves no entry by more than `allowed(entry)`.
///
/// `multiply(x, y)` sets `y = M x`. Plain steps alone would do, but one closed pair of nodes holds
/// them to the rate `damping`; BiCGSTAB removes such outliers, and plain steps check its answer.
pub(super) fn settle(
    x: &mut Vec<f64>,
    damping: f64,
    constant: impl Fn(usize) -> f64,
    multiply: impl Fn(&[f64], &mut [f64]),
    allowed: impl Fn(f64) -> f64,
    monitor: &Monitor,
) -> Result<(), Halt> {
    let change_of = |x: &[f64]| {
        let mut change = vec![0.0; x.len()];
        multiply(x, &mut change);
        for (at, (change, x)) in change.iter_mut().zip(x).enumerate() {
            *change += constant(at) - x;
        }
        change
    };
    let mut change = change_of(x);
    let goal = x.iter().map(|&entry| allowed(entry)).fold(f64::MAX, f64::min);
    let difference = |x: &[f64], y: &mut [f64]| {
        multiply(x, y);
        for (y, x) in y.iter_mut().zip(x) {
            *y = x - *y;
        }
    };
    let mut leap = krylov::solve(difference, &change, goal / 4.0, KRYLOV_STEPS, monitor)?;
    for (leap, x) in leap.iter_mut().zip(x.iter()) {
        *leap += x;
    }
    let after_leap = change_of(&leap);
    if peak(&after_leap) < peak(&change) {
        *x = leap;
        change = after_leap;
    }
    // Past this many steps only rounding is left.
    for _ in 0..(1e-17 / x.len() as f64).log(damping) as usize {
        for (x, change) in x.iter_mut().zip(&change) {
            *x += change;
        }
        if x.iter().zip(&change).all(|(&entry, change)| change.abs() <= allowed(entry)) {
            break;
        }
        monitor.check()?;
        change = change_of(x);
    }
    Ok(())
}
