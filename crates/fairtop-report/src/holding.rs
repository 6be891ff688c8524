//! How well a result holds, in words: down the list, under uncertainty, and later.

use fairtop::{Adoption, Audit, Cutoff, Outcome, Robustness, Setting, Spread, Status};

use crate::words::{printable, seats, significant};

pub(crate) fn percent(share: f64) -> String {
    format!("{}%", significant(100.0 * share, 3))
}

/// What a design takes for granted, unless it was tested under uncertainty.
pub fn caveat(outcome: &Outcome) -> Option<&'static str> {
    let is_untested = outcome.robustness.is_none() && outcome.status == Status::Reached && !outcome.edits.is_empty();
    is_untested.then_some(
        "This assumes that every edit happens and nothing else changes; see --acceptance, --drift and --cutoffs.",
    )
}

/// What to call the lists without and with the edits.
pub fn moments(outcome: &Outcome) -> [&'static str; 2] {
    if crate::words::is_later_check(outcome) { ["now", "with pending"] } else { ["before", "after"] }
}

/// `12 adopted, 5 pending, 1 obsolete`.
pub fn adoption(Adoption { adopted, pending, obsolete, .. }: Adoption) -> String {
    format!("{adopted} adopted, {pending} pending, {obsolete} obsolete")
}

/// The seats in one shorter list, of the groups with a target or else of all.
pub fn cutoff(cutoff: &Cutoff) -> String {
    let shown =
        cutoff.before.counts.iter().filter(|(group, _)| cutoff.target.is_empty() || cutoff.target.contains_key(*group));
    let part = |(group, before): (&String, &usize)| {
        let after = cutoff.after.as_ref().map_or(String::new(), |after| format!(" -> {}", after.counts[group]));
        let target = cutoff.target.get(group).map_or(String::new(), |&target| format!(" (target {})", seats(target)));
        format!("{} {before}{after}{target}", printable(group))
    };
    format!("top {}: {}", cutoff.k, shown.map(part).collect::<Vec<_>>().join(", "))
}

/// Whether the target can fail in a trial. One that only maximises a group's seats cannot.
pub fn has_binding_target(setting: &Setting) -> bool {
    setting.maximized.is_none() || setting.target.values().any(|seats| seats.min > 0 || seats.max < setting.k)
}

/// How often the target held.
pub fn trials(found: &Robustness) -> String {
    let [low, high] = found.interval.map(percent);
    let Robustness { held, trials, .. } = found;
    format!("the target held in {held} of {trials} ({low} to {high}, against {} asked for)", percent(found.confidence))
}

/// A group's seats over the trials: `51.3 (50 to 53)`.
pub fn spread(seats: &Spread) -> String {
    format!("{:.1} ({} to {})", seats.mean, seats.low, seats.high)
}

/// For each group with a target, or else for all, the list in which it is furthest from its share.
pub fn furthest(audit: &Audit) -> Vec<String> {
    let target = &audit.setting.target;
    let shown = audit.furthest.iter().filter(|(group, _)| target.is_empty() || target.contains_key(*group));
    shown
        .filter(|(_, worst)| worst.expected != worst.seats as f64)
        .map(|(group, worst)| {
            let expected = significant(worst.expected, 3);
            format!("{} in the top {} ({} against {expected})", printable(group), worst.k, worst.seats)
        })
        .collect()
}
