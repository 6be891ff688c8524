//! The first line of each result. Its verdict and its count never contradict each other.

use fairtop::{Audit, ByGroup, Cutoff, Direction, Outcome, Robustness, Seats, Setting, Snapshot, Status};

use crate::chance;
use crate::words::{
    counted, is_from_a_search, is_later_check, main_group, population, printable, seat_count, seats_after,
};

/// The answer in one sentence.
pub fn headline(outcome: &Outcome) -> String {
    let group = main_group(outcome);
    let before = outcome.before.counts[group].to_string();
    let after = seat_count(seats_after(outcome));
    let seats = format!("of the top {} seats", outcome.setting.k);
    let name = printable(group);
    let has_edits = !(outcome.makes_edits && outcome.edits.is_empty());
    let verdict = match (outcome.status, &outcome.maximize) {
        _ if has_edits && fails_only_its_trials(outcome) => "The target does not hold reliably",
        (Status::Reached, Some(_)) if !is_from_a_search(outcome) => "Verified",
        (Status::Reached, Some(_)) if has_edits => "The most seats found for the budget",
        (Status::Reached, Some(_)) => "No further seat was found within the budget",
        (Status::Reached, None) if has_edits => "Target reached",
        (Status::Reached, None) => "The target is met already",
        _ => "Target not reached",
    };
    if !has_edits {
        return format!("{verdict}: group {name} holds {before} {seats}{}.", shortfall(outcome));
    }

    let means = if outcome.makes_edits {
        counted(outcome.edits.len(), edit_noun(outcome))
    } else {
        format!("ranking by PageRank, {}", outcome.method)
    };
    let ending = if outcome.edits.len() > 1 { "" } else { "s" };
    let change = if before == after {
        format!("{means} leave{ending} group {name} at {after} {seats}")
    } else {
        format!("{means} take{ending} group {name} from {before} to {after} {seats}")
    };
    let rest = match (outcome.cutoffs.len(), outcome.setting.target.len()) {
        _ if outcome.maximize.is_some() && outcome.robustness.is_some() => " on average",
        _ if outcome.status != Status::Reached || outcome.maximize.is_some() => "",
        (0, ..=2) => "",
        (0, _) => ", and every group is on target",
        _ => ", and every list is on target",
    };
    format!("{verdict}: {change}{rest}{}.", shortfall(outcome))
}

fn is_on_target(target: &ByGroup<Seats>, top: &Snapshot, group: &str) -> bool {
    target.get(group).is_none_or(|seats| (seats.min..=seats.max).contains(&top.counts[group]))
}

/// What else is missed where the `group` of a headline is on its target, as the end of that sentence.
fn other_miss(setting: &Setting, top: &Snapshot, cutoffs: &[Cutoff], group: &str) -> Option<String> {
    let misses = |target: &ByGroup<Seats>, top| target.keys().find(|group| !is_on_target(target, top, group)).cloned();
    let shorter = cutoffs.iter().map(|list| (list, list.after.as_ref().unwrap_or(&list.before)));
    if !is_on_target(&setting.target, top, group) {
        Some(String::new())
    } else if let Some(other) = misses(&setting.target, top) {
        Some(format!(", but group {} misses its target", printable(&other)))
    } else if let Some((list, _)) = shorter.clone().find(|(list, top)| misses(&list.target, top).is_some()) {
        Some(format!(", but the top {} misses its target", list.k))
    } else {
        let mut margins = shorter.map(|(_, top)| top).chain([top]).map(|top| top.margin);
        margins
            .any(|margin| margin < setting.required_margin)
            .then(|| ", but by less than the margin that was asked for".into())
    }
}

fn miss_in_trials(found: Option<&Robustness>) -> Option<String> {
    found.map(|found| format!("the target held in only {} of {} trials", found.held, found.trials))
}

fn fails_only_its_trials(outcome: &Outcome) -> bool {
    let is_met = other_miss(&outcome.setting, &outcome.after, &outcome.cutoffs, main_group(outcome)).is_none();
    is_met && outcome.robustness.as_ref().is_some_and(|found| !found.passed)
}

/// The end of a headline whose own count would not show why the target is not reached.
fn shortfall(outcome: &Outcome) -> String {
    if outcome.status == Status::Reached {
        return String::new();
    }
    if let Some(miss) = miss_in_trials(outcome.robustness.as_ref()).filter(|_| fails_only_its_trials(outcome)) {
        return format!("{}, but {miss}", if outcome.edits.is_empty() { "" } else { " if every edit happens" });
    }
    let budget = outcome.setting.request.as_ref().and_then(|request| request.get("budget")?.as_f64());
    let cause = match budget {
        Some(budget) if outcome.cost > budget => ", but that is over the budget",
        _ if outcome.method == "verify" => ", but that is not what was claimed",
        _ => ", but the search ended before that was tested",
    };
    other_miss(&outcome.setting, &outcome.after, &outcome.cutoffs, main_group(outcome)).unwrap_or(cause.into())
}

fn edit_noun(outcome: &Outcome) -> &'static str {
    match outcome.setting.graph.direction {
        _ if is_later_check(outcome) => "pending edit",
        _ if !outcome.losses.is_empty() => "edit",
        Direction::Undirected => "mutual link",
        _ => "new edge",
    }
}

/// The result of an audit: the seats of the group with the clearest gap, and whether that is more than chance.
pub fn audit_headline(audit: &Audit) -> String {
    let setting = &audit.setting;
    let Some(group) = chance::clearest_gap(setting, &audit.before, &audit.chance) else { return String::new() };
    let verdict = match audit.status {
        Some(Status::Reached) => "; the target is met".into(),
        Some(_) => match other_miss(setting, &audit.before, &audit.cutoffs, group) {
            Some(other) if !other.is_empty() => other,
            Some(_) => "; the target is not met".into(),
            None => miss_in_trials(audit.robustness.as_ref()).map_or(String::new(), |miss| format!(", but {miss}")),
        },
        None => String::new(),
    };
    let share = 100.0 * population(setting, group);
    let nodes = if setting.graph.eligible.is_some() { "eligible nodes" } else { "nodes" };
    format!(
        "Group {} is {share:.1}% of the {nodes} and holds {} of the top {} seats{verdict}. {}",
        printable(group),
        audit.before.counts[group],
        setting.k,
        chance::verdict(&audit.before, &audit.chance, group)
    )
}
