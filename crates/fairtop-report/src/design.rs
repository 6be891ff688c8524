//! The figures of one design.

use std::collections::{BTreeMap, HashMap};

use fairtop::{Crossing, NamedEdit, Outcome};
use minijinja::{Value, context};

use crate::chart::{Axis, Bars, ChartBar, GREY, Ladder, Plot, Rung, Series, Strand, Stroke, colour};
use crate::explanation::cause_of_crossing;
use crate::seats::{SeatTable, group_colour};
use crate::words::{self, counted, significant};
use crate::{chance, holding, story, trials};

/// The most nodes shown on each side of the cutoff, and in each column of edits.
const MOST_CROSSINGS: usize = 20;
const MOST_ENDS: usize = 18;

pub(crate) fn context(outcome: &Outcome) -> Value {
    let has_costs = outcome.edits.iter().any(|edit| edit.cost.is_some());
    let has_actions = !outcome.losses.is_empty();
    let has_weights = outcome.setting.graph.weighted;
    let setting = &outcome.setting;
    let called = |id: &String| words::called(&setting.names, id);
    let source = |id: &String| words::source_called(setting, id);
    let has_kept = outcome.kept > 0;
    let has_via = outcome.plausibility.is_some_and(|found| found.new_links > 0);
    let row = |edit: &NamedEdit| {
        let names =
            [source(&edit.source), edit.groups[0].clone(), called(&edit.target), edit.groups[1].clone()].map(Some);
        let action = has_actions.then(|| edit.change.action().to_string());
        let old_target = has_actions.then(|| edit.old_target.as_ref().map(called).unwrap_or_default());
        let figures = [edit.weight, edit.cost].map(|figure| figure.map(|figure| figure.to_string()));
        let details = [
            has_kept.then(|| edit.status.name().to_owned()),
            has_via.then(|| edit.common_neighbours.map_or(String::new(), |count| count.to_string())),
            has_via.then(|| edit.via.iter().flatten().map(source).collect::<Vec<_>>().join("; ")),
        ];
        names.into_iter().chain([action, old_target]).chain(figures).chain(details).collect::<Vec<_>>()
    };
    let optional = [
        (has_actions, "Action"),
        (has_actions, "Moved from"),
        (has_weights, "Weight"),
        (has_costs, "Cost"),
        (has_kept, "Status"),
        (has_via, "Common neighbours"),
        (has_via, "Known through"),
    ];
    let optional = optional.into_iter().filter(|(is_shown, _)| *is_shown).map(|(_, heading)| heading);
    let earlier = outcome.earlier_edits.iter().flatten();
    let earlier =
        earlier.map(|edit| (source(&edit.source), called(&edit.target), edit.action.name(), edit.status.name()));
    let made: Vec<&NamedEdit> = outcome.edits.iter().filter(|edit| edit.change.made().is_some()).collect();
    let losses = outcome.losses.iter().map(|loss| (called(&loss.node), &loss.group, loss.links, loss.of));
    let crossing = |node: &Crossing| {
        let [before, after] = [node.score_before, node.score_after].map(|score| significant(score, 5));
        (
            called(&node.node),
            node.group.clone(),
            node.rank_before,
            node.rank_after,
            before,
            after,
            cause_of_crossing(node),
        )
    };
    let stability = &outcome.stability;
    let any_edits = !outcome.edits.is_empty();
    context! {
        headline => words::headline(outcome),
        good => outcome.reason.is_none(),
        opening => [story::setting(setting), story::finding(&outcome.before, &outcome.chance, words::main_group(outcome))],
        findings => story::design(outcome),
        doubts => story::doubts(&outcome.note_codes, &setting.graph),
        has_via,
        has_kept,
        is_two_mode => outcome.setting.graph.two_mode,
        asks_source => outcome.asks_only_sources,
        earlier => earlier.collect::<Vec<_>>(),
        moments => holding::moments(outcome),
        holding => trials::context(&outcome.setting, &outcome.cutoffs, outcome.robustness.as_ref()),
        k => setting.k,
        facts => [
            ("Size", outcome.makes_edits.then(|| words::size(outcome))),
            ("Reason", outcome.reason.clone()),
            ("Plausibility", words::plausibility(outcome)),
            ("Assumption", holding::caveat(outcome).map(String::from)),
            ("Safety margin", Some(words::margin(&outcome.after))),
            ("Stability", Some(words::stability(stability))),
            ("Seconds", Some(words::seconds(&outcome.seconds))),
        ],
        p_values => chance::p_values(&outcome.chance),
        staying => setting.k - outcome.left.len(),
        entered => outcome.entered.iter().map(crossing).collect::<Vec<_>>(),
        left => outcome.left.iter().map(crossing).collect::<Vec<_>>(),
        seats => SeatTable::new(setting, &outcome.chance, &[&outcome.before, &outcome.after]),
        crossings => (!outcome.entered.is_empty()).then(|| crossings(outcome)),
        links => (!made.is_empty()).then(|| links(outcome, &made)),
        losses => losses.collect::<Vec<_>>(),
        worst_losses => has_actions.then(|| worst_losses(outcome)),
        // Under uncertainty the edits secure the list as a whole, so their first few say nothing about its seats.
        progress => (!outcome.progress.is_empty() && outcome.robustness.is_none()).then(|| progress(outcome, has_costs)),
        load => any_edits.then(|| load(outcome)),
        edits => outcome.edits.iter().map(row).collect::<Vec<_>>(),
        edit_headings => ["#", "Source", "Its group", "Target", "Its group"].into_iter().chain(optional).collect::<Vec<_>>(),
        notes => outcome.notes,
    }
}

/// A slope chart, with the nodes in the order of their ranks and the cutoff between the two kinds.
fn crossings(outcome: &Outcome) -> Ladder {
    let total = outcome.entered.len();
    let shown = total.min(MOST_CROSSINGS);
    let sample = |at: usize| at * (total - 1) / (shown - 1).max(1);
    let mut before: Vec<&Crossing> =
        (0..shown).flat_map(|at| [&outcome.entered[sample(at)], &outcome.left[sample(at)]]).collect();
    before.sort_by_key(|node| node.rank_before);
    let mut after = before.clone();
    after.sort_by_key(|node| node.rank_after);
    let colour = |node: &Crossing| group_colour(&outcome.setting, &node.group);
    let rung = |node: &Crossing, rank: usize| Rung {
        name: words::called(&outcome.setting.names, &node.node),
        group: Some(node.group.clone()),
        colour: colour(node),
        figure: rank.to_string(),
    };
    let strand = |(from, node): (usize, &&Crossing)| {
        let to = after.iter().position(|other| other.node == node.node).unwrap_or(from);
        Strand { from, to, colour: colour(node), width: if to < from { 2.0 } else { 1.0 }, opacity: 0.8 }
    };
    Ladder {
        headings: ["Rank before", "Rank after"],
        strands: before.iter().enumerate().map(strand).collect(),
        left: before.iter().map(|node| rung(node, node.rank_before)).collect(),
        right: after.iter().map(|node| rung(node, node.rank_after)).collect(),
        cutoff: Some(shown),
        caption: (shown < total).then(|| {
            format!("The picture has an even sample of {shown} on each side. The tables below have all {total}.")
        }),
    }
}

/// One side of the picture of new links: the busiest nodes, with the rest gathered in a last row.
struct LadderSide<'a> {
    rungs: Vec<Rung>,
    rows: HashMap<&'a str, usize>,
}

impl<'a> LadderSide<'a> {
    /// `ends` holds a node and its group for each link. `totals` replaces the numbers that are shown.
    fn new(
        outcome: &Outcome,
        ends: impl Iterator<Item = (&'a str, &'a str)>,
        totals: &HashMap<&str, usize>,
        called: impl Fn(&str) -> String,
    ) -> Self {
        let mut loads: HashMap<(&str, &str), usize> = HashMap::new();
        for end in ends {
            *loads.entry(end).or_default() += 1;
        }
        let total = |((name, group), load)| (name, group, totals.get(name).copied().unwrap_or(load));
        let mut loads: Vec<(&str, &str, usize)> = loads.into_iter().map(total).collect();
        loads.sort_by(|(a, _, a_load), (b, _, b_load)| b_load.cmp(a_load).then_with(|| fairtop::name_order(a, b)));
        let rest = loads.split_off(if loads.len() > MOST_ENDS + 1 { MOST_ENDS } else { loads.len() });
        let rung = |&(name, group, load): &(&str, &str, usize)| Rung {
            name: called(name),
            group: Some(group.into()),
            colour: group_colour(&outcome.setting, group),
            figure: load.to_string(),
        };
        let mut rungs: Vec<Rung> = loads.iter().map(rung).collect();
        if !rest.is_empty() {
            let figure = rest.iter().map(|&(.., load)| load).sum::<usize>().to_string();
            rungs.push(Rung { name: format!("{} others", rest.len()), group: None, colour: GREY, figure });
        }
        Self { rungs, rows: loads.iter().enumerate().map(|(row, &(name, ..))| (name, row)).collect() }
    }

    fn row(&self, name: &str) -> usize {
        self.rows.get(name).copied().unwrap_or(MOST_ENDS)
    }
}

/// The links that are `made`, from their sources to their targets.
fn links(outcome: &Outcome, made: &[&NamedEdit]) -> Ladder {
    // A mutual link belongs to both its ends, wherever it is drawn from, unless only its source is asked.
    let is_mutual = !outcome.asks_only_sources;
    let totals = if is_mutual { words::loads(outcome, true).into_iter().collect() } else { HashMap::new() };
    let left = LadderSide::new(outcome, made.iter().map(|edit| (&*edit.source, &*edit.groups[0])), &totals, |id| {
        words::source_called(&outcome.setting, id)
    });
    let right = LadderSide::new(outcome, made.iter().map(|edit| (&*edit.target, &*edit.groups[1])), &totals, |id| {
        words::called(&outcome.setting.names, id)
    });
    let mut bundles: BTreeMap<(usize, usize), usize> = BTreeMap::new();
    for edit in made {
        *bundles.entry((left.row(&edit.source), right.row(&edit.target))).or_default() += 1;
    }
    let opacity = (6.0 / (bundles.len() as f64).sqrt()).clamp(0.2, 0.8);
    let strand = |(&(from, to), &count): (&(usize, usize), &usize)| Strand {
        from,
        to,
        colour: right.rungs[to].colour,
        width: (1.0 + (count as f64).ln() / 2.0).min(5.0),
        opacity,
    };
    let mutual_headings = ["One end, and all its edits", "All its edits, and the other end"];
    Ladder {
        headings: if is_mutual {
            mutual_headings
        } else {
            ["Who is asked, and how often", "New links, and who gets them"]
        },
        strands: bundles.iter().map(strand).collect(),
        left: left.rungs,
        right: right.rungs,
        cutoff: None,
        caption: None,
    }
}

fn worst_losses(outcome: &Outcome) -> Bars {
    let bar = |loss: &fairtop::Loss| ChartBar {
        label: words::called(&outcome.setting.names, &loss.node),
        value: format!("{} of {}", loss.links, loss.of),
        length: loss.links as f64,
        colour: group_colour(&outcome.setting, &loss.group),
    };
    let title = format!("Incoming links lost, by {}", counted(outcome.losses.len(), "node"));
    Bars::new(&title, outcome.losses.iter().take(MOST_ENDS).map(bar).collect())
}

fn progress(outcome: &Outcome, has_costs: bool) -> Plot {
    let points: Vec<(f64, f64)> = [(0.0, 0.0)]
        .into_iter()
        .chain(outcome.progress.iter().map(|step| (step.seats_won as f64, step.cost)))
        .collect();
    let bound = if has_costs { outcome.cost_lower_bound } else { outcome.lower_bound.map(|bound| bound as f64) };
    let seats = points.iter().map(|point| point.0).fold(1.0, f64::max);
    let x = Axis::from_zero(seats, true, "");
    let y = Axis::from_zero(outcome.cost.max(bound.unwrap_or(0.0)), !has_costs, "");
    let mut series =
        vec![Series::new("the edits of this design, in order", colour(0), Stroke::Solid, points).dotted_at_points()];
    series.extend(bound.map(|bound| {
        Series::new(
            format!("proved minimum for all these seats: {}", significant(bound, 6)),
            colour(1),
            Stroke::Dashed,
            vec![(0.0, bound), (seats, bound)],
        )
    }));
    Plot::new(if has_costs { "Cost so far" } else { "Edits so far" }, "seats won", &x, &y, series)
}

/// How many sources have how many edits.
fn load(outcome: &Outcome) -> Bars {
    let loads = words::loads(outcome, true);
    let (_, most) = loads[0];
    let width = most.div_ceil(10);
    let bar = |low: usize| {
        let high = (low + width - 1).min(most);
        let sources = loads.iter().filter(|load| (low..=high).contains(&load.1)).count();
        let label = if low == high { counted(low, "edit") } else { format!("{low}\u{2013}{high} edits") };
        ChartBar { label, value: sources.to_string(), length: sources as f64, colour: colour(0) }
    };
    Bars::new(
        &format!("{}, by the number of edits asked of them", counted(loads.len(), "node")),
        (1..=most).step_by(width).map(bar).collect(),
    )
}
