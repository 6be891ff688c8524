//! Reasons and notes. Each says only what is known.

use super::describe::Namer;
use super::holding::Robustness;
use super::top::Top;
use super::types::Snapshot;
use crate::graph::{Action, UNLABELLED};
use crate::limits::cheaper;
use crate::message;
use crate::message::{Message, Param};
use crate::methods::{Obstacle, Plan, Stop};
use crate::note::NoteCode;
use crate::problem::Problem;
use crate::wording::{counted, listed, rounded};

pub(super) const UNTESTED: &str = "the design has not been tested under uncertainty";
/// Of more misses than this, the last are only counted.
const MOST_MISSES: usize = 4;
/// A new link's weight is far from the usual ones if it is beyond this many times their median.
const FAR_WEIGHT: f64 = 10.0;
const SAMPLED_WEIGHTS: usize = 1 << 12;

fn percent(share: f64) -> String {
    format!("{}%", rounded(100.0 * share))
}

/// How the lists miss their targets, if they do.
pub(super) fn miss(namer: Namer<'_>, tops: &[Top<'_>]) -> Option<String> {
    let unmet = || tops.iter().rev().filter(|top| !top.met);
    let mut misses = Vec::new();
    for top in unmet() {
        let place = if tops.len() > 1 { format!(" in the top {}", top.quota.k()) } else { String::new() };
        for (group, seats) in top.quota.targeted() {
            let count = top.standing.counts[group.index()];
            if count < seats.min || count > seats.max {
                let wanted = if seats.min == seats.max {
                    seats.min.to_string()
                } else {
                    format!("{} to {}", seats.min, seats.max)
                };
                misses.push(format!(
                    "group {:?} has {}{place}, not {wanted}",
                    namer.groups.name(group),
                    counted(count, "seat")
                ));
            }
        }
    }
    if misses.len() > MOST_MISSES {
        let more = misses.len() + 1 - MOST_MISSES;
        misses.splice(MOST_MISSES - 1.., [format!("{more} more groups miss their targets")]);
    }
    let first = unmet().next()?;
    if misses.is_empty() {
        return Some(format!("the margin is {}, not {}", percent(first.margin), percent(first.quota.margin())));
    }
    Some(listed(&misses))
}

/// How a design fails its test.
pub(super) fn frailty(namer: Namer<'_>, found: &Robustness) -> String {
    let Robustness { held, trials, .. } = found;
    let mut text =
        format!("the target held in {held} of {trials} trials, too few to show {}", percent(found.confidence));
    if let Some((group, seats)) = namer.quota.targeted().find(|(_, seats)| seats.min == seats.max) {
        let name = namer.groups.name(group);
        let spread = &found.seats[name];
        let low = spread.low.min(seats.min);
        let high = spread.high.max(seats.max);
        text += &format!(
            "; an exact count is hard to hold, so try a range like {name}={low}..{high}, or {name}={}..",
            seats.min
        );
    }
    text
}

/// Why a design is not reached. Without a `miss`, it is over the budget.
pub(super) fn reason(problem: &Problem<'_>, plan: &Plan, miss: Option<String>) -> Message {
    let amount = |cost: f64| {
        if problem.has_costs() { format!("a cost of {}", rounded(cost)) } else { counted(cost as usize, "edit") }
    };
    let budget = message!(Param::Budget, " ", rounded(problem.budget.unwrap_or(0.0)));
    let Some(miss) = miss else { return message!(amount(plan.cost), " is over ", budget) };
    let cause = match (plan.stop, plan.bound) {
        (Some(Stop::Impossible), _) if plan.kept == 0 => {
            "impossible: it is proved that no admissible design meets the target".into()
        }
        (Some(Stop::Impossible), _) => {
            "impossible with the kept edits: it is proved that no admissible design that has them meets the target"
                .into()
        }
        (_, Some(bound)) if !problem.affords(bound.cost()) && !bound.is_impossible() => {
            let kept = if plan.kept > 0 { " with the kept edits" } else { "" };
            message!("impossible within ", budget, "{kept}: it takes at least ", amount(bound.cost()))
        }
        (Some(Stop::Stuck), _) if is_frail(problem, plan) => {
            message!("no design was found that holds as often as ", Param::Confidence, " asks")
        }
        (Some(Stop::Stuck), _) => "no design was found: this search saw no further edit that helps".into(),
        (Some(Stop::Budget), _) => message!(budget, " ran out"),
        (Some(Stop::TimeLimit), _) => message!("out of time: ", Param::TimeLimit, " passed before a design was found"),
        (Some(Stop::Effort), _) => message!("out of time: the work that ", Param::Effort, " allows was done"),
        (Some(Stop::Interrupted), _) => "interrupted".into(),
        (Some(Stop::Swapping), _) => "nodes kept swapping places without the counts getting closer".into(),
        (Some(Stop::OutOfRange), _) => message!(
            "no design was found: the edits that this search tried push alpha out of its valid range; try a smaller ",
            Param::Alpha
        ),
        (Some(Stop::Mass), _) => {
            "the group reached its share of the total score, which is where this method stops".into()
        }
        (Some(Stop::Size), _) => message!("this method added as many edges as it will without a ", Param::Budget),
        (Some(Stop::Refused) | None, _) => return miss.into(),
    };
    message!(cause, "; {miss}", remedies(problem, plan))
}

/// Whether a search's design meets the target with every edit made, but fails its trials.
pub(super) fn is_frail(problem: &Problem<'_>, plan: &Plan) -> bool {
    problem.uncertainty.is_some() && plan.met && plan.tally.as_ref().is_some_and(|tally| !tally.passed)
}

/// What would help, each part after a semicolon.
fn remedies(problem: &Problem<'_>, plan: &Plan) -> Message {
    let mut text = Message::default();
    for Obstacle { options, edits } in &plan.obstacles {
        let mut lifted = message!("without ", options[0]);
        for &option in &options[1..] {
            lifted = message!(lifted, " and ", option);
        }
        if options[..] == [Param::Actions] {
            lifted = message!("with ", Param::Actions, " add,remove,rewire");
        }
        text = message!(text, "; ", lifted, " there is a design of ", counted(*edits, "edit"));
    }
    if let Some(cost) = plan.sufficient_budget {
        // A budget that was rounded down would not be enough.
        let shown = Some(rounded(cost)).filter(|shown| shown.parse().is_ok_and(|shown| !cheaper(shown, cost)));
        text = message!(text, "; a ", Param::Budget, " of ", shown.unwrap_or_else(|| cost.to_string()), " is enough");
    }
    if is_frail(problem, plan)
        && let Some((tally, uncertainty)) = plan.tally.as_ref().zip(problem.uncertainty)
        && let Some(shown) = tally.lower_confidence_shown(uncertainty, problem.has_sequential_tests())
    {
        text = message!(text, "; this design shows a ", Param::Confidence, " of {shown}%");
    }
    text
}

/// What the user should know about any result.
pub(super) fn notes(namer: Namer<'_>, alpha_note: Option<&str>, last: &Snapshot) -> Vec<Message> {
    let mut notes = Vec::from_iter(alpha_note.map(|note| message!(NoteCode::AlphaReplaced, note)));
    notes.extend(namer.quota.notes().iter().map(|note| message!(NoteCode::TargetRounded, note.as_str())));
    if namer.groups.unlabelled() > 0 {
        let nodes = counted(namer.groups.unlabelled(), "node");
        notes.push(message!(NoteCode::Labels, "{nodes} without a label, ranked as the group {UNLABELLED}"));
    }
    if last.through_tie {
        notes.push(message!(
            NoteCode::TieAtCutoff,
            "the target holds only through a tie at the cutoff; ",
            Param::Margin,
            " asks for a clear lead"
        ));
    }
    notes
}

/// What the user should know about a design, whose top k had the counts `before`.
pub(super) fn design_notes(problem: &Problem<'_>, before: &[usize], plan: &Plan) -> Vec<Message> {
    let mut notes = Vec::new();
    let quota = problem.quota();
    for (group, clause) in quota.exact_clauses() {
        let count = before[group.index()];
        if count > quota.seats(*group).max {
            let seats = counted(count, "seat");
            notes.push(message!(
                NoteCode::TargetExact,
                "target {clause} lowers that group, which has {seats}; for \"at least\", write {clause}.."
            ));
        } else if problem.uncertainty.is_some() && !plan.edits.is_empty() {
            notes.push(message!(
                NoteCode::TargetExact,
                "target {clause} must hold exactly in the trials; a range like {clause}.. takes fewer edits"
            ));
        }
    }
    if problem.rules.allows(Action::Add)
        && !problem.rules.has_own_weights()
        && let Some(median) = median_weight(problem)
    {
        let weight = problem.rules.usual_weight();
        if !(1.0 / FAR_WEIGHT..=FAR_WEIGHT).contains(&(weight / median)) {
            let [weight, median] = [weight, median].map(rounded);
            notes.push(message!(
                NoteCode::NewWeightUnusual,
                "a new link weighs {weight}, far from the usual {median}; set it with ",
                Param::NewWeight
            ));
        }
    }
    if plan.sources_without_list > 0 {
        let left = counted(plan.sources_without_list, "weaker source");
        let advice = message!("a higher ", Param::Effort, " works out more");
        notes.push(message!(
            NoteCode::SuggestionsPartial,
            "the search did without the suggestions of {left}; ",
            advice
        ));
    }
    if let Some(tally) = plan.tally.as_ref().filter(|tally| tally.diverged > 0) {
        notes.push(message!(
            NoteCode::TrialsDiverged,
            "alpha left its valid range in ",
            counted(tally.diverged, "trial"),
            ", which count as failures"
        ));
    }
    notes
}

fn median_weight(problem: &Problem<'_>) -> Option<f64> {
    let weights = problem.graph().outgoing().weights()?;
    let mut sample: Vec<f64> = weights.iter().step_by(weights.len() / SAMPLED_WEIGHTS + 1).copied().collect();
    sample.sort_unstable_by(f64::total_cmp);
    sample.get(sample.len() / 2).copied()
}
