//! The table of a comparison or a sweep, for pages, terminals and notebooks alike.

use fairtop::{Status, Stop};

use crate::words::{main_group, printable, seat_count, significant, target};

/// The headings and rows of a comparison or a sweep.
pub fn study_table(study: &fairtop::Study) -> (Vec<String>, Vec<Vec<String>>) {
    let outcomes = || study.results.iter().map(|trial| &trial.outcome);
    let Some(first) = study.results.first() else { return Default::default() };
    let has_costs = outcomes().any(|outcome| outcome.edits.iter().any(|edit| edit.cost.is_some()));
    let group = main_group(outcomes().find(|outcome| !outcome.edits.is_empty()).unwrap_or(&first.outcome));
    let seats = format!("seats of {}", printable(group));
    let fixed = [
        "method",
        "ranking",
        &seats,
        if first.outcome.maximize.is_some() { "at most" } else { "target" },
        "edits",
        "cost",
        "at least",
        "reduction",
        "overlap",
        "seconds",
        "result",
    ];
    // The ranking rule has its column in any case.
    let is_shown = |name: &&str| *name != "centrality";
    let has_maximum = first.outcome.maximize.is_some();
    let headings = first
        .varied
        .keys()
        .copied()
        .filter(is_shown)
        .chain(fixed)
        .filter(|&heading| (has_costs || heading != "cost") && !(has_maximum && heading == "reduction"))
        .map(str::to_owned)
        .collect();
    let row = |trial: &fairtop::Trial| {
        let outcome = &trial.outcome;
        let dash = || "-".to_owned();
        let result = match (outcome.status, outcome.stopped) {
            (Status::Reached, None) => "reached",
            (Status::Reached, _) => "reached, cut short",
            (_, Some(Stop::TimeLimit | Stop::Effort)) => "out of time",
            (_, Some(Stop::Refused)) => "refused",
            (_, Some(Stop::Impossible)) => "impossible",
            (_, Some(Stop::Interrupted)) => "interrupted",
            _ => "not reached",
        };
        let (after, aim) = match &outcome.maximize {
            Some(maximum) => (maximum.seats, maximum.at_most.map(|most| most.to_string())),
            None => (outcome.after.counts[group] as f64, target(&outcome.setting, group)),
        };
        let cells = [
            Some(outcome.method.to_owned()),
            Some(outcome.setting.centrality.rule.title().to_owned()),
            Some(format!("{} -> {}", outcome.before.counts[group], seat_count(after))),
            Some(aim.unwrap_or_else(dash)),
            Some(if outcome.makes_edits { outcome.edits.len().to_string() } else { dash() }),
            has_costs.then(|| significant(outcome.cost, 6)),
            Some(outcome.lower_bound.map_or_else(dash, |bound| bound.to_string())),
            (!has_maximum).then(|| outcome.reduction.map_or_else(dash, |reduction| format!("{reduction:.1}%"))),
            Some(format!("{:.2}", outcome.stability.overlap)),
            Some(format!("{:.2}", outcome.seconds.search + outcome.seconds.verify)),
            Some(result.to_owned()),
        ];
        let varied = trial.varied.iter().filter(|(name, _)| is_shown(name));
        varied.map(|(_, value)| printable(value).into_owned()).chain(cells.into_iter().flatten()).collect()
    };
    (headings, study.results.iter().map(row).collect())
}
