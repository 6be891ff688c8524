//! BiCGSTAB (van der Vorst 1992), for a series that crawls, as Katz does with an alpha near 1/rho.
//!
//! Nothing here is trusted: the caller recomputes the residual of the answer, and drops the answer
//! if that is no better.

use super::vector::{add_scaled, dot, map_parts, par_add_scaled, peak, update_parts};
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

    // The vectors are too long for the cache, so each pass does all that it can with them.
    for _ in 0..steps {
        monitor.check()?;
        apply(&p, &mut v);
        let step = rho / dot(&shadow, &v);
        if !step.is_finite() {
            break;
        }
        let half_step = map_parts(&mut r, |range, r| {
            add_scaled(r, -step, &v[range]);
            peak(r)
        });
        let is_solved = peak(&half_step) <= tolerance;
        let omega = if is_solved {
            0.0
        } else {
            apply(&r, &mut t);
            let [along, length] = sums(map_parts(&mut t, |range, t| [dot(t, &r[range]), dot(t, t)]));
            along / length
        };
        if is_solved || !omega.is_finite() {
            par_add_scaled(&mut d, step, &p);
            break;
        }
        update_parts(&mut d, |range, d| {
            add_scaled(d, step, &p[range.clone()]);
            add_scaled(d, omega, &r[range]);
        });
        let (peaks, products): (Vec<f64>, Vec<f64>) = map_parts(&mut r, |range, r| {
            add_scaled(r, -omega, &t[range.clone()]);
            (peak(r), dot(&shadow[range], r))
        })
        .into_iter()
        .unzip();
        let next_rho: f64 = products.iter().sum();
        let beta = next_rho / rho * step / omega;
        if peak(&peaks) <= tolerance || !beta.is_finite() {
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

fn sums(parts: Vec<[f64; 2]>) -> [f64; 2] {
    [0, 1].map(|at| parts.iter().map(|part| part[at]).sum())
}
