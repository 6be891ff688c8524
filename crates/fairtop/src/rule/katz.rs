//! Katz's alpha, which must stay below 1/rho.

use rayon::prelude::*;

use super::Alpha;
use crate::error::{Fault, Result};
use crate::graph::{Adjacency, Graph, NodeId};
use crate::memory;
use crate::monitor::Monitor;
use crate::solve::{CRITICAL, Operator, ResidualSolver, radius};
use crate::wording::rounded;

/// The default alpha gives way where it would put `alpha * rho` above this.
const DEFAULT_CEILING: f64 = 0.9;
/// It is then this fraction of 1/rho.
const FALLBACK: f64 = 0.5;
/// Terms of the series that are tried as a proof of validity, before rho is computed.
const TRIED_TERMS: i32 = 8;
/// A first term this large is not worth following.
const WIDEST_TRIED: f64 = 1e6;

/// The spectral radius of the adjacency matrix, with its weights: 0 for a graph without cycles.
pub fn spectral_radius(graph: &Graph) -> f64 {
    radius(graph.outgoing(), &Monitor::new()).expect("nobody holds this monitor")
}

/// What fixing alpha needs to know of a graph, wherever that is held.
#[doc(hidden)]
pub trait Spectrum {
    /// The largest total out-weight; 0 without edges.
    fn largest_out_weight(&mut self) -> Result<f64>;

    /// Whether the first terms of the series prove that `alpha * rho <= ceiling`.
    fn proves(&mut self, alpha: f64, ceiling: f64) -> Result<bool>;

    /// Rho.
    fn radius(&mut self) -> Result<f64>;

    /// Whether the edges have weights.
    fn is_weighted(&self) -> bool;
}

/// A valid alpha, rho where that was needed, and what the user should know.
#[doc(hidden)]
#[derive(Debug, Default)]
pub struct FixedAlpha {
    pub alpha: f64,
    pub rho: Option<f64>,
    pub note: Option<String>,
}

/// The spectrum of a graph in memory.
pub(super) struct GraphSpectrum<'a> {
    pub(super) graph: &'a Graph,
    pub(super) monitor: &'a Monitor,
    /// The start of the series for a base of 1, where that was the proof of validity.
    pub(super) begun: Option<ResidualSolver>,
}

impl Spectrum for GraphSpectrum<'_> {
    fn largest_out_weight(&mut self) -> Result<f64> {
        Ok(if self.graph.edge_count() == 0 { 0.0 } else { self.graph.outgoing().max_strength() })
    }

    fn proves(&mut self, alpha: f64, ceiling: f64) -> Result<bool> {
        self.begun = series_within(self.graph, alpha, ceiling);
        Ok(self.begun.is_some())
    }

    fn radius(&mut self) -> Result<f64> {
        radius(self.graph.outgoing(), self.monitor).map_err(|_| Fault::interrupted())
    }

    fn is_weighted(&self) -> bool {
        self.graph.is_weighted()
    }
}

pub(super) fn choose_alpha(spectrum: &mut impl Spectrum, asked: Alpha) -> Result<FixedAlpha> {
    let (value, ceiling) = match asked {
        Alpha::Default => {
            let widest = spectrum.largest_out_weight()?;
            (if widest > 0.0 { 1.0 / widest } else { 1.0 }, DEFAULT_CEILING)
        }
        Alpha::Value(value) | Alpha::OverRho(value) => (value, CRITICAL),
    };
    let is_fraction = matches!(asked, Alpha::OverRho(_));
    if !is_fraction && spectrum.proves(value, ceiling)? {
        return Ok(FixedAlpha { alpha: value, ..FixedAlpha::default() });
    }

    let rho = spectrum.radius()?;
    if is_fraction && rho == 0.0 {
        return Err(Fault::alpha(format!(
            "alpha {asked} has no value: the graph has no cycle, so rho is 0; give alpha as a number"
        )));
    }
    let mut choice = FixedAlpha { alpha: if is_fraction { value / rho } else { value }, rho: Some(rho), note: None };
    let limit = rounded(1.0 / rho);
    if asked == Alpha::Default && value * rho > DEFAULT_CEILING + 1e-12 {
        choice.alpha = FALLBACK / rho;
        choice.note = Some(format!(
            "the default alpha, 1 / (largest out-{}) = {}, is too close to 1/rho = {limit}; using {FALLBACK}/rho = {}",
            if spectrum.is_weighted() { "weight" } else { "degree" },
            rounded(value),
            rounded(choice.alpha)
        ));
    } else if choice.alpha * rho >= CRITICAL {
        return Err(Fault::alpha(format!(
            "alpha {asked} is too large: rho is {}, so alpha must be above 0 and below 1/rho = {limit}",
            rounded(rho)
        )));
    }
    Ok(choice)
}

/// The first terms of the series, if they prove that `alpha * rho <= ceiling`: the t-th root of the
/// largest entry of term t is at least `alpha * rho`.
fn series_within(graph: &Graph, alpha: f64, ceiling: f64) -> Option<ResidualSolver> {
    let operator = Operator::new(graph, alpha, None);
    let mut series = first_terms(graph.incoming(), alpha);
    let widest = series.error();
    let mut lost = 0.0;
    if widest >= WIDEST_TRIED {
        return None;
    }
    for term in 1..=TRIED_TERMS {
        if series.error() + lost <= ceiling.powi(term) {
            return Some(series);
        }
        // The residual differs from the term by what rounding held back, as that would have grown.
        lost = lost * widest + 1e-9 * series.error() * (1.0 + widest);
        series.step(&operator);
    }
    None
}

/// The series for a base of 1 with term 0 settled. Term 1 is the rows' weights, which costs no sweep.
pub(super) fn first_terms(rows: &Adjacency, alpha: f64) -> ResidualSolver {
    let mut ones = memory::with_capacity(rows.nodes());
    ones.resize(rows.nodes(), 1.0);
    let mut term = memory::with_capacity(rows.nodes());
    (0..rows.nodes()).into_par_iter().map(|node| alpha * rows.strength(NodeId::at(node))).collect_into_vec(&mut term);
    ResidualSolver::resume(ones, term)
}
