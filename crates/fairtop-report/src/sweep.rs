//! The figures of a sweep. Each of their points is a design of its own.

use fairtop::{Direction, Outcome, Study, Trial};
use indexmap::{IndexMap, IndexSet};

use crate::chart::{Axis, Band, Plot, Series, Stroke, colour};
use crate::study::{reached, seconds};
use crate::words;

/// Varying one of these traces how many seats a number of edits buys.
const ALONG_THE_CURVE: [&str; 2] = ["budget", "target"];
const MOST_LABELS: usize = 6;

/// The designs that differ in one setting alone, by the values of the others.
type Lines<'a> = IndexMap<String, Vec<&'a Trial>>;

/// One design in a plot.
struct Point {
    x: f64,
    y: f64,
    /// The proved limit of `y`: no design gets beyond it.
    bound: Option<f64>,
}

/// What a plot shows along its y axis.
#[derive(Clone, Copy)]
struct Measure<'a> {
    title: &'a str,
    is_whole: bool,
    unit: &'a str,
    /// What the band between the values and their bounds means.
    band: &'a str,
}

const EDITS: Measure<'_> = Measure { title: "Edits", is_whole: true, unit: "", band: "down to the proved minimum" };
const COST: Measure<'_> = Measure { title: "Cost", is_whole: false, ..EDITS };

/// The time that each design took, against each varied setting.
pub(crate) fn times(study: &Study, varied: &[&str]) -> Vec<Plot> {
    let measure = Measure { title: "Time", is_whole: false, unit: " s", band: "" };
    varied
        .iter()
        .map(|setting| {
            plot_against(study, setting, measure, &|x, outcome| Point { x, y: seconds(outcome), bound: None })
        })
        .collect()
}

pub(crate) fn plots(study: &Study, varied: &[&str]) -> Vec<Plot> {
    let along_curve = varied.iter().find(|setting| ALONG_THE_CURVE.contains(setting));
    let curve = along_curve.map(|setting| price_of_seats(study, setting));
    curve.into_iter().chain(varied.iter().flat_map(|setting| against(study, setting))).collect()
}

/// A design that misses its target is left out, except where its budget is what a sweep asks about.
fn lines<'a>(study: &'a Study, setting: &str) -> Lines<'a> {
    let mut lines = Lines::new();
    for trial in &study.results {
        let others = trial.varied.iter().filter(|(name, _)| **name != setting);
        let name = others.map(|(name, value)| format!("{name} {value}")).collect::<Vec<_>>().join(", ");
        let is_drawn = reached(&trial.outcome) || trial.varied.contains_key("budget");
        lines.entry(name).or_default().extend(is_drawn.then_some(trial));
    }
    lines
}

fn has_costs(study: &Study) -> bool {
    study.results.iter().flat_map(|trial| &trial.outcome.edits).any(|edit| edit.cost.is_some())
}

/// A design's cost over `x`. The bound of one that misses its target is about more seats than it has.
fn cost_at(x: f64, outcome: &Outcome) -> Point {
    let bound = outcome.cost_lower_bound.or(outcome.lower_bound.map(|edits| edits as f64));
    let is_mean = outcome.maximize.is_some() && outcome.robustness.is_some();
    Point { x, y: outcome.cost, bound: bound.filter(|_| reached(outcome) && !is_mean) }
}

/// The edits that each number of seats takes.
fn price_of_seats(study: &Study, setting: &str) -> Plot {
    let outcomes = || study.results.iter().map(|trial| &trial.outcome);
    let group = outcomes().max_by_key(|outcome| outcome.edits.len()).map_or("", words::main_group);
    let seats = |outcome: &Outcome| match &outcome.maximize {
        Some(maximum) => maximum.seats,
        None => outcome.after.counts[group] as f64,
    };
    let curve = |(name, trials): (String, Vec<&Trial>)| {
        let today = trials.first().map(|trial| trial.outcome.before.counts[group] as f64);
        let today = today.map(|x| Point { x, y: 0.0, bound: Some(0.0) });
        let designs = trials.iter().map(|trial| cost_at(seats(&trial.outcome), &trial.outcome));
        (name, today.into_iter().chain(designs).collect())
    };
    let curves: Vec<(String, Vec<Point>)> = lines(study, setting).into_iter().map(curve).collect();
    let x = axis_over(curves.iter().flat_map(|(_, points)| points).map(|point| point.x), true, "");
    let measure = if has_costs(study) { COST } else { EDITS };
    let title = format!("{} for each number of seats", measure.title);
    plot(Measure { title: &title, ..measure }, &format!("seats of {group}"), &x, curves)
}

fn axis_over(values: impl Iterator<Item = f64> + Clone, is_whole: bool, unit: &str) -> Axis {
    let [least, most] = [f64::min, f64::max].map(|extreme| values.clone().reduce(extreme).unwrap_or(0.0));
    Axis::spanning(least, most, is_whole, unit)
}

/// An axis for the values of a setting, and each value's place on it. Numbers of one unit are to scale.
fn axis_of<'a>(values: &IndexSet<&'a str>) -> (Axis, IndexMap<&'a str, f64>) {
    let amounts = |unit: &str| -> Option<Vec<f64>> {
        let amount = |value: &&str| {
            let amount = value.rsplit('=').next().filter(|_| !value.contains(','))?.trim_end_matches("..");
            amount.strip_suffix(unit)?.parse().ok().filter(|amount: &f64| amount.is_finite())
        };
        values.iter().map(amount).collect()
    };
    if let Some((unit, amounts)) = ["", "%", "/rho"].into_iter().find_map(|unit| Some((unit, amounts(unit)?))) {
        let is_whole = amounts.iter().all(|amount| amount.fract() == 0.0);
        return (axis_over(amounts.iter().copied(), is_whole, unit), values.iter().copied().zip(amounts).collect());
    }
    let places: IndexMap<&str, f64> = values.iter().zip(0..).map(|(&value, at)| (value, f64::from(at))).collect();
    let ticks = places.iter().step_by(places.len().div_ceil(MOST_LABELS)).map(|(&value, &at)| (at, value.to_owned()));
    (Axis::labelled(-0.3, places.len() as f64 - 0.7, ticks.collect()), places)
}

/// A plot against one varied setting, with a line for each combination of the others.
fn plot_against(study: &Study, setting: &str, measure: Measure<'_>, point: &dyn Fn(f64, &Outcome) -> Point) -> Plot {
    let (x, places) = axis_of(&study.results.iter().map(|trial| trial.varied[setting].as_str()).collect());
    let point = |trial: &Trial| point(places[trial.varied[setting].as_str()], &trial.outcome);
    let curves =
        lines(study, setting).into_iter().map(|(name, trials)| (name, trials.into_iter().map(point).collect()));
    plot(measure, setting, &x, curves.collect())
}

fn against(study: &Study, setting: &str) -> Vec<Plot> {
    let plot_of =
        |measure: Measure<'_>, point: &dyn Fn(f64, &Outcome) -> Point| plot_against(study, setting, measure, point);
    let plain = |title, unit, value: &dyn Fn(&Outcome) -> f64| {
        plot_of(Measure { title, is_whole: false, unit, band: "" }, &|x, outcome| Point {
            x,
            y: value(outcome),
            bound: None,
        })
    };
    let first = match study.results.first().and_then(|trial| trial.outcome.maximize.as_ref()) {
        Some(maximum) => {
            let title = &format!("Seats of {}", maximum.group);
            plot_of(Measure { title, band: "up to the proved maximum", ..EDITS }, &|x, outcome| {
                let bound = outcome.maximize.as_ref().and_then(|maximum| maximum.at_most).map(|most| most as f64);
                Point { x, y: words::seats_after(outcome), bound }
            })
        }
        None => plot_of(if has_costs(study) { COST } else { EDITS }, &cost_at),
    };
    // Under `--symmetrize` an edit is one direction of a link.
    let links = |outcome: &Outcome| {
        let graph = &outcome.setting.graph;
        if graph.direction == Direction::Undirected { graph.links } else { graph.edges }
    };
    let share_of_links = |outcome: &Outcome| 100.0 * outcome.edits.len() as f64 / links(outcome).max(1) as f64;
    vec![
        first,
        plain("Edits as a share of all links", "%", &share_of_links),
        plain("Share of the list that keeps its seat", "%", &|outcome| 100.0 * outcome.stability.overlap),
    ]
}

fn plot(measure: Measure<'_>, x_title: &str, x: &Axis, curves: Vec<(String, Vec<Point>)>) -> Plot {
    let (mut series, mut bands) = (Vec::new(), Vec::new());
    let mut highest: f64 = 0.0;
    for (at, (name, mut points)) in curves.into_iter().enumerate() {
        points.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
        highest = points.iter().flat_map(|point| point.bound.into_iter().chain([point.y])).fold(highest, f64::max);
        let ranges = points.iter().filter_map(|point| Some((point.x, [point.bound?, point.y]))).collect();
        bands.push(Band {
            name: if at == 0 { measure.band.into() } else { String::new() },
            colour: colour(at),
            ranges,
        });
        let stroke = [Stroke::Solid, Stroke::Dashed, Stroke::Dotted][at / 7 % 3];
        let points = points.iter().map(|point| (point.x, point.y)).collect();
        series.push(Series::new(name, colour(at), stroke, points).dotted_at_points());
    }
    let y = Axis::from_zero(highest, measure.is_whole, measure.unit);
    Plot::new(measure.title, x_title, x, &y, series).with_bands(x, &y, bands)
}
