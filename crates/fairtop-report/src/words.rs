//! Results in words, for pages, terminals and notebooks alike.

use std::borrow::Cow;

pub use crate::headlines::{audit_headline, headline};
pub use crate::study_table::study_table;
#[doc(inline)]
pub use fairtop::counted;
use fairtop::{Action, Direction, Outcome, Seats, Setting, Snapshot, Status, Stop};
use indexmap::IndexMap;

/// Whether a method found its edits. Otherwise the user gave them.
pub(crate) fn is_from_a_search(outcome: &Outcome) -> bool {
    !["verify", fairtop::Study::GIVEN].contains(&outcome.method)
}

/// Whether its edits are the pending ones of an earlier design, and no others.
pub(crate) fn is_later_check(outcome: &Outcome) -> bool {
    outcome.adoption.is_some_and(|adoption| adoption.pending == outcome.edits.len())
}

/// A user's text with its control characters spelt out, so that it cannot drive a terminal or
/// reorder a line.
///
/// ```
/// assert_eq!(fairtop_report::words::printable("a\x1b[2J"), "a\\u{1b}[2J");
/// ```
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unsafe) {
        return text.into();
    }
    text.chars()
        .map(|c| if is_unsafe(c) { c.escape_default().to_string() } else { c.to_string() })
        .collect::<String>()
        .into()
}

/// What people call a node, beside its id: `Ada Lovelace [17]`. Without a name it is the id alone.
pub fn called(names: &IndexMap<String, String>, id: &str) -> String {
    names.get(id).map_or_else(|| id.to_owned(), |name| format!("{name} [{id}]"))
}

/// The same for a node that makes links. In a two-mode graph it has no name, though a target may have its id.
pub fn source_called(setting: &Setting, id: &str) -> String {
    if setting.graph.two_mode { id.to_owned() } else { called(&setting.names, id) }
}

/// Whether a character controls the display instead of showing.
pub fn is_unsafe(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{2028}' | '\u{2029}')
}

/// A number to so many significant digits.
pub fn significant(number: f64, digits: usize) -> String {
    let short: f64 = format!("{number:.*e}", digits.saturating_sub(1)).parse().unwrap_or(number);
    if short == 0.0 || (1e-6..1e12).contains(&short.abs()) { (short + 0.0).to_string() } else { format!("{short:e}") }
}

/// A group's target as `50` or `40..60`, if it has one, or `most` where its seats are maximised.
pub fn target(setting: &Setting, group: &str) -> Option<String> {
    if setting.maximized.as_deref() == Some(group) {
        return Some("most".into());
    }
    setting.target.get(group).copied().map(seats)
}

pub(crate) fn seats(seats: Seats) -> String {
    if seats.min == seats.max { seats.min.to_string() } else { format!("{}..{}", seats.min, seats.max) }
}

/// A group's share of the nodes that may take a seat.
pub fn population(setting: &Setting, group: &str) -> f64 {
    let all = setting.graph.eligible.unwrap_or(setting.graph.nodes);
    setting.population.get(group).map_or(0.0, |&size| size as f64 / all as f64)
}

/// The group to speak of: the maximised one, or among those with a target the one that gained or else changed most.
pub fn main_group(outcome: &Outcome) -> &str {
    if let Some(maximum) = &outcome.maximize {
        return &maximum.group;
    }
    let gain = |group: &String| outcome.after.counts[group] as i64 - outcome.before.counts[group] as i64;
    let lack = |group: &String| outcome.setting.target[group].min as i64 - outcome.before.counts[group] as i64;
    outcome
        .setting
        .target
        .keys()
        .rev()
        .max_by_key(|group| (gain(group).max(0), gain(group).abs(), lack(group)))
        .map_or("", String::as_str)
}

/// The seats of the [main group](main_group) with the edits. Where its mean in the trials was maximised, it is that.
pub(crate) fn seats_after(outcome: &Outcome) -> f64 {
    outcome.maximize.as_ref().map_or(outcome.after.counts[main_group(outcome)] as f64, |maximum| maximum.seats)
}

/// A count of seats, or their mean to one decimal.
pub(crate) fn seat_count(seats: f64) -> String {
    if seats.fract() == 0.0 { seats.to_string() } else { format!("{seats:.1}") }
}

/// What is proved about the most seats that the budget can buy.
pub fn ceiling(outcome: &Outcome) -> Option<String> {
    let maximum = outcome.maximize.as_ref().filter(|_| outcome.status == Status::Reached)?;
    let most = maximum.at_most.filter(|&most| most < outcome.setting.k)?;
    let limit = if most as f64 == maximum.seats { "more".into() } else { format!("more than {most}") };
    Some(format!("It is proved that no design within the budget gives {limit} seats"))
}

/// How many of the new links join strangers: `61 of 63 new links join nodes with no common neighbour; see --plausible`.
pub fn plausibility(outcome: &Outcome) -> Option<String> {
    let found = outcome.plausibility?;
    Some(match (found.without_common_neighbour, found.new_links) {
        (_, 0) => return None,
        (0, 1) => "The new link joins nodes with a common neighbour".into(),
        (0, links) => format!("All {links} new links join nodes with a common neighbour"),
        (strangers, links) => {
            let verb = if strangers == 1 { "joins" } else { "join" };
            format!(
                "{strangers} of {} {verb} nodes with no common neighbour; see --plausible",
                counted(links, "new link")
            )
        }
    })
}

/// The size of a design against its proved minimum: `190 edits; at least 187 are needed`.
pub fn size(outcome: &Outcome) -> String {
    let mut line = counted(outcome.edits.len(), "edit");
    let mut kinds = Vec::new();
    if !outcome.losses.is_empty() {
        for (action, done) in [(Action::Add, "added"), (Action::Remove, "removed"), (Action::Rewire, "moved")] {
            let count = outcome.edits.iter().filter(|edit| edit.change.action() == action).count();
            kinds.extend((count > 0).then(|| format!("{count} {done}")));
        }
    }
    if outcome.kept > 0 {
        kinds.push(format!("{} kept and {} new", outcome.kept, outcome.edits.len() - outcome.kept));
    }
    if !kinds.is_empty() {
        line += &format!(" ({})", kinds.join(", "));
    }
    if outcome.edits.iter().any(|edit| edit.cost.is_some()) {
        line += &format!(" at a cost of {}", significant(outcome.cost, 8));
    }
    if outcome.status != Status::Reached && is_from_a_search(outcome) {
        line += " in the closest design found";
    }
    match outcome.lower_bound {
        _ if outcome.optimal => line += ", proved minimal",
        None | Some(0) => {}
        Some(1) => line += "; at least 1 is needed",
        Some(edits) => line += &format!("; at least {edits} are needed"),
    }
    // Rounded down, so that it stays a bound.
    let least_cost = outcome.cost_lower_bound.map(|cost| (cost * 1e6).floor() / 1e6);
    if let Some(cost) = least_cost.filter(|&cost| cost > 0.0 && !outcome.optimal && outcome.lower_bound > Some(0)) {
        line += &format!(", at a cost of at least {cost}");
    }
    match (outcome.status, outcome.stopped) {
        (Status::Reached, Some(Stop::Interrupted)) => line + " (interrupted: the best design so far)",
        (Status::Reached, Some(Stop::TimeLimit)) => line + " (out of time: the best design so far)",
        _ => line,
    }
}

/// The method, and for `auto` where its design came from: `auto (stage linear; first design 130 edits)`.
pub fn method(outcome: &Outcome) -> String {
    let Some(search) = outcome.search else { return outcome.method.to_owned() };
    let first = search.first_edits.filter(|&edits| edits != outcome.edits.len());
    let first = first.map_or(String::new(), |edits| format!("; first design {}", counted(edits, "edit")));
    let proof =
        search.proved_by.filter(|&proof| proof != "unmet").map_or(String::new(), |proof| format!("; proof {proof}"));
    format!("{} (stage {}{first}{proof})", outcome.method, search.found_by)
}

/// How firmly a top k holds.
pub fn margin(top: &Snapshot) -> String {
    let margin = match top.margin {
        _ if top.through_tie => "none: it holds only through a tie at the cutoff".into(),
        0.0 => "none".into(),
        margin if margin >= 1.0 => "no reordering near the cutoff can matter".into(),
        margin => format!("{}% of the cutoff score", significant(100.0 * margin, 2)),
    };
    match top.tied_seats {
        0 => margin,
        1 => format!("{margin}; 1 seat rests on a tie"),
        seats => format!("{margin}; {seats} seats rest on a tie"),
    }
}

/// The same for an audit. Scores that were given need not be above 0, and then a share of the cutoff means nothing.
pub fn audit_margin(audit: &fairtop::Audit) -> Option<String> {
    let is_unknown = audit.setting.centrality.is_given() && audit.before.margin == 0.0 && audit.before.tied_seats == 0;
    (!is_unknown).then(|| margin(&audit.before))
}

/// How much a ranking moved.
pub fn stability(found: &fairtop::Stability) -> String {
    format!("overlap {:.2}, Kendall tau {:.3}, Spearman {:.4}", found.overlap, found.kendall_tau, found.spearman)
}

pub(crate) fn seconds(seconds: &fairtop::Seconds) -> String {
    let fairtop::Seconds { read, solve, search, verify, .. } = seconds;
    format!("read {read:.2}, solve {solve:.2}, search {search:.2}, verify {verify:.2}")
}

/// The graph and the ranking rule in one line.
pub fn graph(graph: &fairtop::GraphSummary, centrality: &fairtop::Centrality) -> String {
    let repeats = if graph.weighted { 0 } else { graph.duplicates };
    let dropped = [(graph.self_loops, "self-loop"), (repeats, "repeat")];
    let dropped: Vec<String> = dropped.iter().filter(|part| part.0 > 0).map(|part| counted(part.0, part.1)).collect();
    let dropped = if dropped.is_empty() { String::new() } else { format!(" ({} dropped)", dropped.join(" and ")) };
    if centrality.is_given() && graph.edges == 0 {
        return format!("{}, ranked by the scores that were given", counted(graph.nodes, "node"));
    }
    let edges = links(graph);
    let alpha = centrality
        .rule
        .alpha_name()
        .map_or(String::new(), |name| format!(", {name} {}", significant(centrality.alpha, 6)));
    format!("{}, {edges}{dropped}; {}{alpha}", counted(graph.nodes, "node"), rule_title(centrality))
}

pub(crate) fn rule_title(centrality: &fairtop::Centrality) -> &'static str {
    if centrality.is_given() { "the scores that were given" } else { centrality.rule.title() }
}

/// The links as their user counts them: `120 mutual links with weights`.
pub(crate) fn links(graph: &fairtop::GraphSummary) -> String {
    let links = match graph.direction {
        Direction::Directed => counted(graph.links, "directed edge"),
        Direction::Undirected => counted(graph.links, "mutual link"),
        _ => counted(graph.links, "two-way link"),
    };
    if graph.weighted { links + " with weights" } else { links }
}

/// The nodes that are sources of edits, or else those that get new links, each with its number, the
/// busiest first. A mutual link counts as given by both its ends, unless only its source is asked.
pub fn loads(outcome: &Outcome, giving: bool) -> Vec<(&str, usize)> {
    let is_mutual = !outcome.asks_only_sources;
    let mut names = Vec::new();
    for edit in &outcome.edits {
        if giving {
            names.push(edit.source.as_str());
        }
        let counts_target = if giving { is_mutual } else { edit.change.made().is_some() };
        if counts_target {
            names.push(edit.target.as_str());
        }
    }
    names.sort_by(|a, b| fairtop::name_order(a, b));
    let mut loads: Vec<(&str, usize)> = names.chunk_by(|a, b| a == b).map(|same| (same[0], same.len())).collect();
    loads.sort_by_key(|load| std::cmp::Reverse(load.1));
    loads
}
