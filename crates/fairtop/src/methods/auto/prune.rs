//! Dropping the edits that a design can do without. The engine asks its model whether it can, and `trim` asks the judge.

use fastrand::Rng;

use crate::graph::{Change, NodeId};
use crate::limits::Rules;
use crate::monitor::Halt;

/// Offers each of the `edits` to `try_without`, which drops it if it is spare and says so. The dearest come first, in
/// random order, and the links into a `favoured` node last. Says whether any was dropped.
pub(super) fn drop_spare_edits(
    mut edits: Vec<Change>,
    rules: &Rules,
    favoured: Option<NodeId>,
    random: &mut Rng,
    mut try_without: impl FnMut(Change) -> Result<bool, Halt>,
) -> Result<bool, Halt> {
    random.shuffle(&mut edits);
    if rules.has_costs() {
        edits.sort_by(|&a, &b| rules.cost_of(b).total_cmp(&rules.cost_of(a)));
    }
    if favoured.is_some() {
        edits.sort_by_key(|change| Some(change.link().target) == favoured);
    }
    edits.into_iter().try_fold(false, |has_dropped, change| Ok(try_without(change)? || has_dropped))
}
