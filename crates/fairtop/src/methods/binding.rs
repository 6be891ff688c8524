//! Which limits stand in the way of a search that is stuck.

use std::collections::BTreeMap;

use super::frontier::Frontier;
use crate::graph::Edit;
use crate::limits::{By, Draft, Limit};
use crate::monitor::Halt;
use crate::problem::Problem;
use crate::tracker::Tracker;

const HEADS: usize = 8;
const SOURCES: usize = 2_000;

/// The limits that keep the strongest sources from the best nodes to promote, the worst first.
///
/// A limit binds if lifting it alone would admit more. Where none does, several bind together.
pub(super) fn limits(problem: &Problem<'_>, draft: &Draft<'_>, tracker: &mut Tracker<'_>) -> Result<Vec<Limit>, Halt> {
    let (found, _) = tracker.consult(1e-6, |view| {
        let mut alone = BTreeMap::new();
        let mut together = BTreeMap::new();
        let heads = Frontier::of_first_unmet(view, problem)
            .map_or_else(Vec::new, |frontier| frontier.outsiders(HEADS, |_| true));
        for (_, head) in heads {
            let fills_up = draft.offers(view, head, By::Gain).nth(draft.room_in(head).min(SOURCES)).is_some();
            let full = [Limit::MaxPerTarget, Limit::MaxPerSource].into_iter().find(|&limit| problem.rules.has(limit));
            for source in view.sources().take(SOURCES).filter(|&source| draft.is_new(Edit::new(source, head))) {
                let score = view.score(source);
                let mut broken: Vec<Limit> = draft.broken(Edit::new(source, head)).collect();
                broken.extend(full.filter(|limit| fills_up && !broken.contains(limit)));
                let tally = if broken.len() == 1 { &mut alone } else { &mut together };
                for limit in broken {
                    *tally.entry(limit).or_insert(0.0) += score;
                }
            }
        }
        Vec::from_iter(if alone.is_empty() { together } else { alone })
    })?;
    let mut found: Vec<(Limit, f64)> = found;
    found.sort_by(|a, b| b.1.total_cmp(&a.1));
    Ok(found.into_iter().map(|(limit, _)| limit).collect())
}
