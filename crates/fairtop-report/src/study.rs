//! The figures of a comparison and of a sweep.

use fairtop::{Outcome, Status, Study, Trial};
use minijinja::{Value, context};

use crate::chart::{Axis, Bars, ChartBar, GREY, Plot, Series, Stroke, colour};
use crate::words::{self, counted, significant};

fn reached(outcome: &Outcome) -> bool {
    outcome.status == Status::Reached
}

fn seconds(outcome: &Outcome) -> f64 {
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
        (Some(best), _) if varied.is_empty() => {
            format!("{tally} reach the target; {} does it with {}.", best.method, counted(best.edits.len(), "edit"))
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
    context! {
        headline,
        good => cheapest.is_some(),
        headings,
        rows,
        bars => if varied.is_empty() { comparison(&outcomes) } else { Vec::new() },
        plots => varied.iter().flat_map(|setting| sweep(study, setting)).collect::<Vec<_>>(),
        notes => outcomes.first().into_iter().flat_map(|first| first.notes.iter().cloned()).chain(reasons).collect::<Vec<_>>(),
    }
}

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
        bars("Time (log scale)", &|outcome| {
            Some(((1e3 * seconds(outcome)).ln_1p(), format!("{} s", significant(seconds(outcome), 2))))
        }),
        bars("Unfairness removed", &|outcome| {
            outcome.reduction.map(|reduction| (reduction, format!("{reduction:.0}%")))
        }),
        bars("Overlap with the original list", &|outcome| {
            Some((outcome.stability.overlap, format!("{:.2}", outcome.stability.overlap)))
        }),
    ]
}

/// Plots against one varied setting, with a line for each combination of the others.
fn sweep(study: &Study, setting: &str) -> Vec<Plot> {
    let others = |trial: &Trial| {
        trial
            .varied
            .iter()
            .filter(|item| *item.0 != setting)
            .map(|(name, value)| format!("{name} {value}"))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let mut values: Vec<&String> = Vec::new();
    let mut lines: Vec<String> = Vec::new();
    for trial in &study.results {
        values.extend(Some(&trial.varied[setting]).filter(|value| !values.contains(value)));
        lines.extend(Some(others(trial)).filter(|line| !lines.contains(line)));
    }
    let ticks =
        values.iter().enumerate().step_by(values.len().div_ceil(6)).map(|(at, value)| (at as f64, (*value).clone()));
    let x = Axis::labelled(-0.3, values.len() as f64 - 0.7, ticks.collect());
    let plot = |title, whole, unit, measure: &dyn Fn(&Outcome) -> f64, with_bound: bool| {
        let points = |line: &String, measure: &dyn Fn(&Outcome) -> Option<f64>| -> Vec<(f64, f64)> {
            let trials = study.results.iter().filter(|trial| others(trial) == *line && reached(&trial.outcome));
            trials
                .filter_map(|trial| {
                    Some((
                        values.iter().position(|value| **value == trial.varied[setting])? as f64,
                        measure(&trial.outcome)?,
                    ))
                })
                .collect()
        };
        let stroke = |at: usize| [Stroke::Solid, Stroke::Dashed, Stroke::Dotted][at / 7 % 3];
        let line = |(at, name): (usize, &String)| {
            Series::new(name, colour(at), stroke(at), points(name, &|outcome| Some(measure(outcome))))
                .dotted_at_points()
        };
        let mut series: Vec<Series> = lines.iter().enumerate().map(line).collect();
        let bounds = points(&lines[0], &|outcome| outcome.lower_bound.map(|bound| bound as f64));
        if with_bound && lines.len() == 1 && !bounds.is_empty() {
            series.push(Series::new("proved minimum", colour(1), Stroke::Dashed, bounds));
        }
        let highest = series.iter().flat_map(|series| &series.points).map(|point| point.1).fold(0.0, f64::max);
        Plot::new(title, setting, &x, &Axis::from_zero(highest, whole, unit), series)
    };
    vec![
        plot("Edits", true, "", &|outcome| outcome.edits.len() as f64, true),
        plot(
            "Edits as a share of all edges",
            false,
            "%",
            &|outcome| 100.0 * outcome.edits.len() as f64 / outcome.setting.graph.edges.max(1) as f64,
            false,
        ),
        plot("Overlap with the original list", false, "", &|outcome| outcome.stability.overlap, false),
        plot("Time", false, " s", &seconds, false),
    ]
}
