//! The page of a comparison or a sweep, and the figures of a comparison.

use fairtop::{Outcome, Status, Study, Trial};
use minijinja::{Value, context};

use crate::chart::{Bars, ChartBar, GREY, colour};
use crate::words::{self, counted, significant};
use crate::{story, sweep};

pub(crate) fn reached(outcome: &Outcome) -> bool {
    outcome.status == Status::Reached
}

pub(crate) fn seconds(outcome: &Outcome) -> f64 {
    outcome.seconds.search + outcome.seconds.verify
}

pub(crate) fn context(study: &Study) -> Value {
    let outcomes: Vec<&Outcome> = study.results.iter().map(|trial| &trial.outcome).collect();
    let successes = || outcomes.iter().filter(|outcome| reached(outcome));
    let cheapest = successes().filter(|outcome| outcome.makes_edits).min_by(|a, b| a.cost.total_cmp(&b.cost));
    let varied = study.results.first().map_or(Vec::new(), |trial| trial.varied.keys().copied().collect());
    let tally = format!(
        "{} of {}",
        successes().count(),
        counted(outcomes.len(), if varied.is_empty() { "method" } else { "setting" })
    );
    let headline = match (cheapest, successes().map(|outcome| outcome.edits.len()).max()) {
        (Some(first), _) if first.maximize.is_some() => range_of_maxima(&successes().copied().collect::<Vec<_>>()),
        (Some(best), _) if varied.is_empty() => {
            let method = if best.method == Study::GIVEN { "the given design" } else { best.method };
            format!("{tally} reach the target; {method} does it with {}.", counted(best.edits.len(), "edit"))
        }
        (Some(best), Some(most)) if best.edits.len() == most => {
            format!("The target is reached in {tally}, with {}.", counted(most, "edit"))
        }
        (Some(best), Some(most)) => {
            format!("The target is reached in {tally}, with {} to {}.", best.edits.len(), counted(most, "edit"))
        }
        _ => format!("{tally} reach the target."),
    };
    let label = |trial: &Trial| {
        [trial.outcome.method.to_owned()]
            .into_iter()
            .chain(trial.varied.values().cloned())
            .collect::<Vec<_>>()
            .join(" ")
    };
    let reasons =
        study.results.iter().filter_map(|trial| Some(format!("{}: {}", label(trial), trial.outcome.reason.as_ref()?)));
    let (headings, rows) = words::study_table(study);
    let first = outcomes.first().filter(|_| !varied.iter().any(|name| ["k", "centrality", "alpha"].contains(name)));
    let opening = match (first, outcomes.first()) {
        (Some(first), _) => {
            vec![story::setting(&first.setting), story::finding(&first.before, &first.chance, words::main_group(first))]
        }
        (None, any) => Vec::from_iter(any.map(|any| story::network(&any.setting.graph))),
    };
    let mut bars = if varied.is_empty() { comparison(&outcomes) } else { Vec::new() };
    let time_bars = bars.pop();
    context! {
        opening,
        time_bars,
        time_plots => sweep::times(study, &varied),
        doubts => outcomes.first().map(|first| story::doubts(&first.note_codes, &first.setting.graph)),
        headline,
        good => cheapest.is_some(),
        headings,
        rows,
        bars,
        plots => sweep::plots(study, &varied),
        notes => outcomes.first().into_iter().flat_map(|first| first.notes.iter().cloned()).chain(reasons).collect::<Vec<_>>(),
    }
}

/// The headline of designs that each win the most seats for their budget. There is at least one.
fn range_of_maxima(outcomes: &[&Outcome]) -> String {
    let mut ranked = outcomes.to_vec();
    ranked.sort_by(|a, b| words::seats_after(a).total_cmp(&words::seats_after(b)).then(b.cost.total_cmp(&a.cost)));
    let [fewest, most] = [ranked[0], ranked[ranked.len() - 1]].map(|outcome| {
        format!(
            "{} seats with {}",
            words::seat_count(words::seats_after(outcome)),
            counted(outcome.edits.len(), "edit")
        )
    });
    let group = words::printable(words::main_group(ranked[0]));
    let average = if ranked[0].robustness.is_some() { ", on average" } else { "" };
    if fewest == most {
        format!("Group {group} holds {most}{average}.")
    } else {
        format!("Group {group} holds from {fewest} to {most}{average}.")
    }
}

/// The time comes last.
fn comparison(outcomes: &[&Outcome]) -> Vec<Bars> {
    let ran = || outcomes.iter().filter(|outcome| outcome.stopped != Some(fairtop::Stop::Refused));
    let bars = |title, measure: &dyn Fn(&Outcome) -> Option<(f64, String)>| {
        let bar = |outcome: &&Outcome| {
            let (length, value) = measure(outcome)?;
            let label = format!("{}{}", outcome.method, if reached(outcome) { "" } else { " (missed)" });
            Some(ChartBar { label, value, length, colour: if reached(outcome) { colour(0) } else { GREY } })
        };
        Bars::new(title, ran().filter_map(bar).collect())
    };
    vec![
        bars("Edits (log scale)", &|outcome| {
            outcome.makes_edits.then(|| ((outcome.edits.len() as f64).ln_1p(), outcome.edits.len().to_string()))
        }),
        bars("Unfairness removed", &|outcome| {
            outcome.reduction.map(|reduction| (reduction, format!("{reduction:.0}%")))
        }),
        bars("Share of the list that keeps its seat", &|outcome| {
            Some((outcome.stability.overlap, format!("{:.0}%", 100.0 * outcome.stability.overlap)))
        }),
        bars("Time (log scale)", &|outcome| {
            Some(((1e3 * seconds(outcome)).ln_1p(), format!("{} s", significant(seconds(outcome), 2))))
        }),
    ]
}
