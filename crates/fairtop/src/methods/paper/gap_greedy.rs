//! The paper's GapGreedy: one edge at a time, the one with the largest exact gain over the boundary.
//!
//! The gain of `u -> a` over `b` is `alpha s(u) (K(a,a) - K(a,b)) / (1 - alpha K(a,u))`, so one
//! kernel row per candidate prices all its edges; the paper solves the graph once per edge. A mutual
//! link is chosen by the gain of its arc into the candidate.

use crate::graph::{Change, NodeId};
use crate::limits::{By, Draft};
use crate::methods::frontier::Frontier;
use crate::methods::greedy_loop::GreedyLoop;
use crate::methods::plan::{Plan, Stop};
use crate::problem::Problem;
use crate::ranking::{TIE, View};
use crate::rule::LEAST_DAMPING;
use crate::solve::{FINEST, ResidualSolver};

pub(crate) fn run(mut greedy: GreedyLoop<'_>, width: usize) -> Plan {
    // A seat takes about as many rounds here as it takes edges.
    greedy.patience =
        greedy.patience.saturating_mul(2 + (0.5 / greedy.problem.scores.formula().unit_gain()).min(50.0) as usize);
    let mut rows = Vec::new();
    greedy.follow(|greedy| round(greedy, width, &mut rows))
}

fn round(greedy: &mut GreedyLoop<'_>, width: usize, rows: &mut Vec<ResidualSolver>) -> Result<Vec<Change>, Stop> {
    let problem = greedy.problem;
    let draft = &greedy.draft;
    let found = greedy.tracker.decide(|view| {
        let frontier = Frontier::of(view, problem.quota())?;
        let mut opponents = frontier.opponents().map(|entry| entry.0);
        if let Some((weakest, next)) = opponents.next().zip(opponents.next()) {
            view.depends_on(weakest, next);
        }
        Some((frontier.candidates(draft, width), frontier.boundary.1))
    })?;
    let Some((heads, boundary)) = found else { return Ok(Vec::new()) };
    rows.resize_with(heads.len(), || ResidualSolver::empty(problem.graph().node_count()));
    for (row, &(_, head)) in rows.iter_mut().zip(&heads) {
        row.clear();
        row.inject(head, 1.0);
    }

    let mut tolerance = greedy.tracker.system().coarse_tolerance();
    loop {
        rows.iter_mut().try_for_each(|row| greedy.tracker.refine_row(row, tolerance))?;
        let (mut gains, _) = greedy.tracker.consult(tolerance, |view| {
            let price = |(row, head): (&ResidualSolver, &(f64, NodeId))| {
                best_edges(view, greedy.problem, draft, row, head.1, boundary, tolerance)
            };
            rows.iter().zip(&heads).flat_map(price).collect::<Vec<_>>()
        })?;
        let highest = gains.iter().map(|gain| gain.value).fold(0.0, f64::max);
        let Some(best) = gains.iter().position(|gain| gain.value >= highest * (1.0 - TIE)) else {
            return Ok(Vec::new());
        };
        let best = gains.remove(best);
        let clear = |rival: &Gain| best.value - best.error > rival.value + rival.error;
        if (best.value > best.error && gains.iter().all(clear)) || tolerance <= FINEST {
            return Ok(if best.value > best.error { vec![best.edit] } else { Vec::new() });
        }
        tolerance = (tolerance / 16.0).max(FINEST);
    }
}

struct Gain {
    edit: Change,
    value: f64,
    error: f64,
}

/// The edges into `head` that may have the largest gain per cost, in the order of their sources.
fn best_edges(
    view: &View<'_>,
    problem: &Problem<'_>,
    draft: &Draft<'_>,
    row: &ResidualSolver,
    head: NodeId,
    boundary: NodeId,
    tolerance: f64,
) -> Vec<Gain> {
    let formula = problem.scores.formula();
    let lead = row.value(head) - row.value(boundary);
    let lead_error = tolerance * (view.score(head) + view.score(boundary));
    let strongest = view.sources().next().map_or(1.0, |source| view.score(source));
    let mut gains = Vec::new();
    let mut best = 0.0f64;
    for offer in draft.offers(view, head, By::GainPerCost).take(if draft.room_in(head) > 0 { usize::MAX } else { 0 }) {
        let source = offer.change.source();
        // This caps the gain of this and of all later offers.
        let least_damping = formula.least_damping(if problem.has_costs() { strongest } else { view.score(source) });
        let direct = offer.gain / offer.cost;
        if lead + lead_error <= 0.0
            || direct * (lead + lead_error) * (1.0 + 4.0 * tolerance + TIE) < best * least_damping
        {
            break;
        }
        let damping = formula.damping(1.0, row.value(source));
        if damping > LEAST_DAMPING {
            let value = direct * lead / damping;
            let error = direct * lead_error / damping + value.abs() * tolerance * (1.0 + offer.gain / damping);
            best = best.max(value - error);
            gains.push(Gain { edit: offer.change, value: value.max(0.0), error });
        }
    }
    gains
}
