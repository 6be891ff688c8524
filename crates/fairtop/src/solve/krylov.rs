//! BiCGSTAB (van der Vorst 1992), for a series that crawls, as Katz does with an alpha near 1/rho.
//!
//! Nothing here is trusted: the caller recomputes the residual of the answer, and drops the answer
//! if that is no better.

use super::vector::{dot, par_add_scaled, peak, update_parts};
use crate::memory;
use crate::monitor::{Halt, Monitor};

/// A guess at `d` with `d - M d = rhs`, after at most `steps` steps of two products each.
/// `apply(x, y)` sets `y = x - M x`.
pub(crate) fn solve(
    mut apply: impl FnMut(&[f64], &mut [f64]),
    rhs: &[f64],
    tolerance: f64,
    steps: usize,
    monitor: &Monitor,
) -> Result<Vec<f64>, Halt> {
    // The usual shadow vector, `rhs` itself, breaks down at once when `rhs` is sparse.
    let mut random = fastrand::Rng::with_seed(0);
    let shadow: Vec<f64> = memory::collected(rhs.iter().map(|_| 0.5 + random.f64()));
    let [mut d, mut v, mut t] = [(); 3].map(|()| memory::zeroed::<f64>(rhs.len()));
    let mut r = memory::copied(rhs);
    let mut p = memory::copied(rhs);
    let mut rho = dot(&shadow, &r);

    for _ in 0..steps {
        monitor.check()?;
        apply(&p, &mut v);
        let step = rho / dot(&shadow, &v);
        if !step.is_finite() {
            break;
        }
        par_add_scaled(&mut d, step, &p);
        par_add_scaled(&mut r, -step, &v);
        if peak(&r) <= tolerance {
            break;
        }

        apply(&r, &mut t);
        let omega = dot(&t, &r) / dot(&t, &t);
        if !omega.is_finite() {
            break;
        }
        par_add_scaled(&mut d, omega, &r);
        par_add_scaled(&mut r, -omega, &t);
        let next_rho = dot(&shadow, &r);
        let beta = next_rho / rho * step / omega;
        if peak(&r) <= tolerance || !beta.is_finite() {
            break;
        }
        rho = next_rho;
        update_parts(&mut p, |range, p| {
            for (p, (r, v)) in p.iter_mut().zip(r[range.clone()].iter().zip(&v[range])) {
                *p = r + beta * (*p - omega * v);
            }
        });
    }
    Ok(d)
}
