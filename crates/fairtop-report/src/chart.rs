//! The geometry of the three kinds of figure. Positions are percentages, so that a figure takes any
//! width while its text keeps its size.

use serde::Serialize;

use crate::words::significant;

/// Okabe and Ito's palette, which colour-blind readers can tell apart. Text always says the same.
const PALETTE: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
pub(crate) const GREY: &str = "#7a7f87";

pub(crate) fn colour(index: usize) -> &'static str {
    PALETTE[index % PALETTE.len()]
}

pub(crate) fn percent(share: f64) -> f64 {
    (share * 1e4).round() / 100.0
}

#[derive(Serialize)]
struct Tick {
    at: f64,
    label: String,
}

pub(crate) struct Axis {
    low: f64,
    high: f64,
    ticks: Vec<(f64, String)>,
}

impl Axis {
    /// From 0 to a round number at or above `most`. Counts get whole ticks.
    pub(crate) fn from_zero(most: f64, whole: bool, unit: &str) -> Self {
        Self::spanning(0.0, most, whole, unit)
    }

    /// Round numbers from `least` or below to `most` or above.
    pub(crate) fn spanning(least: f64, most: f64, whole: bool, unit: &str) -> Self {
        let rough = ((most - least) / 4.0).max(if whole { 1.0 } else { 1e-9 });
        let power = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0, 10.0]
            .map(|factor| factor * power)
            .into_iter()
            .find(|&step| step >= rough * 0.999)
            .unwrap_or(rough);
        let low = (least / step + 1e-9).floor() * step;
        let steps = ((most - low) / step - 1e-9).ceil().max(1.0) as usize;
        let ticks = (0..=steps).map(|at| low + at as f64 * step).map(|value| (value, significant(value, 6) + unit));
        Self { low, high: low + steps as f64 * step, ticks: ticks.collect() }
    }

    pub(crate) fn labelled(low: f64, high: f64, ticks: Vec<(f64, String)>) -> Self {
        Self { low, high, ticks }
    }

    fn place(&self, value: f64) -> f64 {
        percent((value - self.low) / (self.high - self.low).max(f64::MIN_POSITIVE))
    }

    fn ticks(&self) -> Vec<Tick> {
        self.ticks.iter().map(|(value, label)| Tick { at: self.place(*value), label: label.clone() }).collect()
    }
}

#[derive(Serialize, Clone, Copy, PartialEq)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Stroke {
    Solid,
    Dashed,
    Dotted,
}

pub(crate) struct Series {
    pub(crate) name: String,
    pub(crate) colour: &'static str,
    pub(crate) stroke: Stroke,
    pub(crate) points: Vec<(f64, f64)>,
    pub(crate) dots: bool,
}

impl Series {
    pub(crate) fn new(name: impl Into<String>, colour: &'static str, stroke: Stroke, points: Vec<(f64, f64)>) -> Self {
        Self { name: name.into(), colour, stroke, points, dots: false }
    }

    pub(crate) fn dotted_at_points(self) -> Self {
        Self { dots: self.points.len() <= 60, ..self }
    }
}

/// A shaded range at each of several places along the x axis.
pub(crate) struct Band {
    pub(crate) name: String,
    pub(crate) colour: &'static str,
    /// Each is a place, and the two ends of its range.
    pub(crate) ranges: Vec<(f64, [f64; 2])>,
}

#[derive(Serialize)]
struct Area {
    name: String,
    colour: &'static str,
    path: String,
}

fn placed(x: &Axis, y: &Axis, points: impl Iterator<Item = (f64, f64)>) -> Vec<(f64, f64)> {
    points.map(|point| (x.place(point.0), percent(1.0 - y.place(point.1) / 100.0))).collect()
}

fn path(points: &[(f64, f64)]) -> String {
    points.iter().map(|(x, y)| format!("{x},{y}")).collect::<Vec<_>>().join(" ")
}

#[derive(Serialize)]
struct Line {
    name: String,
    colour: &'static str,
    stroke: Stroke,
    path: String,
    dots: Vec<(f64, f64)>,
}

/// Lines over two axes.
#[derive(Serialize)]
pub(crate) struct Plot {
    title: String,
    x_title: String,
    x: Vec<Tick>,
    y: Vec<Tick>,
    lines: Vec<Line>,
    bands: Vec<Area>,
}

impl Plot {
    pub(crate) fn new(title: &str, x_title: &str, x: &Axis, y: &Axis, series: Vec<Series>) -> Self {
        let line = |series: Series| {
            let points = placed(x, y, series.points.into_iter());
            Line {
                name: series.name,
                colour: series.colour,
                stroke: series.stroke,
                path: path(&points),
                dots: if series.dots { points } else { Vec::new() },
            }
        };
        Self {
            title: title.into(),
            x_title: x_title.into(),
            x: x.ticks(),
            y: y.ticks(),
            lines: series.into_iter().map(line).collect(),
            bands: Vec::new(),
        }
    }

    /// The same plot over the same axes, with `bands` behind its lines.
    pub(crate) fn with_bands(self, x: &Axis, y: &Axis, bands: impl IntoIterator<Item = Band>) -> Self {
        let area = |Band { name, colour, ranges }| {
            let edge = |end: usize| ranges.iter().map(move |&(at, range): &(f64, [f64; 2])| (at, range[end]));
            Area { path: path(&placed(x, y, edge(0).chain(edge(1).rev()))), name, colour }
        };
        Self { bands: bands.into_iter().filter(|band| band.ranges.len() > 1).map(area).collect(), ..self }
    }
}

#[derive(Serialize)]
pub(crate) struct ChartBar {
    pub(crate) label: String,
    pub(crate) value: String,
    pub(crate) length: f64,
    pub(crate) colour: &'static str,
}

/// Labelled horizontal bars.
#[derive(Serialize)]
pub(crate) struct Bars {
    title: String,
    /// Each with where it starts.
    bars: Vec<(f64, ChartBar)>,
    /// Where 0 is.
    zero: f64,
}

impl Bars {
    /// Scales the lengths to fill the rows. Negative ones run to the left of 0.
    pub(crate) fn new(title: &str, bars: Vec<ChartBar>) -> Self {
        let lowest = bars.iter().map(|bar| bar.length).fold(0.0, f64::min);
        let highest = bars.iter().map(|bar| bar.length).fold(f64::MIN_POSITIVE, f64::max);
        let scaled = |length: f64| percent(length / (highest - lowest));
        let place = |bar: ChartBar| {
            (scaled(bar.length.min(0.0) - lowest), ChartBar { length: scaled(bar.length.abs()), ..bar })
        };
        Self { title: title.into(), bars: bars.into_iter().map(place).collect(), zero: scaled(-lowest) }
    }
}

#[derive(Serialize)]
pub(crate) struct Rung {
    pub(crate) name: String,
    pub(crate) group: Option<String>,
    pub(crate) colour: &'static str,
    pub(crate) figure: String,
}

#[derive(Serialize)]
pub(crate) struct Strand {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) colour: &'static str,
    pub(crate) width: f64,
    pub(crate) opacity: f64,
}

/// Two columns of nodes, with lines between them.
#[derive(Serialize)]
pub(crate) struct Ladder {
    pub(crate) headings: [&'static str; 2],
    pub(crate) left: Vec<Rung>,
    pub(crate) right: Vec<Rung>,
    pub(crate) strands: Vec<Strand>,
    /// The row above which the cutoff runs.
    pub(crate) cutoff: Option<usize>,
    /// What was left out.
    pub(crate) caption: Option<String>,
}
