//! Writing CSV that reads back exactly, and that a spreadsheet cannot take for formulas.

use std::borrow::Cow;
use std::io::{self, Write};

use fairtop::{Action, Graph, Groups, Outcome, Ranking, Scores, Study, Trial};

use crate::spelling::is_number;

pub(crate) const EDIT_HEADER: [&str; 2] = ["source", "target"];
/// The columns that only describe an edit. Reading passes over them.
pub(crate) const DETAILS_HEADER: [&str; 3] = ["status", "common_neighbours", "via"];

/// Whether a spreadsheet would run the text. A guard that is there already needs one too, so that
/// taking one off is always right.
fn needs_guard(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    let is_negative_number = text.starts_with('-') && is_number(text);
    text.starts_with(['\t', '\r', '\n']) || (text.trim_start().starts_with(['=', '+', '-', '@']) && !is_negative_number)
}

/// The name behind a guarded one.
pub(crate) fn unguarded(text: &str) -> Option<&str> {
    text.strip_prefix('\'').filter(|name| needs_guard(name))
}

/// A cell for a user's text. It is also quoted wherever a reader that has to guess might go wrong.
fn cell(text: &str) -> Cow<'_, str> {
    let guard = if needs_guard(text) { "'" } else { "" };
    let special = |c: char| matches!(c, ',' | ';' | '|' | '"' | '\u{feff}') || c.is_whitespace() || c.is_control();
    if text.contains(special) || text.starts_with(['#', '%', '{']) {
        return format!("\"{guard}{}\"", text.replace('"', "\"\"")).into();
    }
    if guard.is_empty() { text.into() } else { format!("'{text}").into() }
}

fn row<'a>(out: &mut impl Write, cells: impl IntoIterator<Item = Cow<'a, str>>) -> io::Result<()> {
    writeln!(out, "{}", cells.into_iter().collect::<Vec<_>>().join(","))
}

/// Writes a design's edits under the header `source,target`. `action` and `old_target` follow where
/// more than additions were allowed, and `weight` where the graph has weights. Where the outcome
/// [wants details](Outcome::wants_details), `status`, `common_neighbours` and `via` come last.
pub fn write_edits(mut out: impl Write, outcome: &Outcome) -> io::Result<()> {
    let has_actions = outcome.actions != [Action::Add];
    let has_details = outcome.wants_details;
    let written =
        [true, true, has_actions, has_actions, outcome.setting.graph.weighted, has_details, has_details, has_details];
    let mut write = |cells: [Cow<'_, str>; 8]| {
        row(&mut out, cells.into_iter().zip(written).filter(|pair| pair.1).map(|pair| pair.0))
    };
    let ([source, target], [status, common_neighbours, via]) = (EDIT_HEADER, DETAILS_HEADER);
    write([source, target, "action", "old_target", "weight", status, common_neighbours, via].map(Cow::Borrowed))?;
    outcome.edits.iter().try_for_each(|edit| {
        write([
            cell(&edit.source),
            cell(&edit.target),
            edit.change.action().name().into(),
            cell(edit.old_target.as_deref().unwrap_or("")),
            edit.weight.map_or(String::new(), |weight| weight.to_string()).into(),
            edit.status.name().into(),
            edit.common_neighbours.map_or(String::new(), |count| count.to_string()).into(),
            cell(&edit.via.as_deref().unwrap_or_default().join("; ")),
        ])
    })
}

/// Writes the `k` best nodes, or all, as `rank,node,group,score`; without groups, no such column.
pub fn write_scores(
    mut out: impl Write,
    scores: &Scores<'_>,
    groups: Option<&Groups>,
    k: Option<usize>,
) -> io::Result<()> {
    let graph: &Graph = scores.graph();
    writeln!(out, "rank,node,{}score", if groups.is_some() { "group," } else { "" })?;
    for (node, rank) in fairtop::rank(scores.scores())
        .into_iter()
        .filter(|&node| groups.is_none_or(|groups| groups.is_eligible(node)))
        .zip(1..=k.unwrap_or(usize::MAX))
    {
        write!(out, "{rank},{},", cell(&graph.name(node)))?;
        groups.map_or(Ok(()), |groups| write!(out, "{},", cell(groups.name(groups.of(node)))))?;
        writeln!(out, "{}", scores.score(node))?;
    }
    Ok(())
}

/// Writes the nodes of a ranking as [`write_scores`] does.
pub fn write_ranking(mut out: impl Write, ranking: &Ranking) -> io::Result<()> {
    let has_groups = ranking.top.iter().any(|node| node.group.is_some());
    writeln!(out, "rank,node,{}score", if has_groups { "group," } else { "" })?;
    for node in &ranking.top {
        let names = [Some(&node.node), node.group.as_ref()].into_iter().flatten().map(|name| cell(name));
        row(&mut out, [node.rank.to_string().into()].into_iter().chain(names).chain([node.score.to_string().into()]))?;
    }
    Ok(())
}

/// The varied settings of a sweep with their values. The ranking rule has its column in any case.
fn varied(trial: &Trial) -> impl Iterator<Item = (&'static str, &str)> {
    trial.varied.iter().map(|(&name, value)| (name, value.as_str())).filter(|&(name, _)| name != "centrality")
}

/// Writes a comparison or a sweep, a result to a row.
pub fn write_study(mut out: impl Write, study: &Study) -> io::Result<()> {
    let Some(first) = study.results.first() else { return Ok(()) };
    let groups = || first.outcome.setting.population.keys();
    let seats =
        groups().flat_map(|group| ["before", "after"].map(|when| cell(&format!("{when}_{group}")).into_owned().into()));
    let maximum = first.outcome.maximize.iter().flat_map(|_| ["seats", "at_most"]).map(Cow::Borrowed);
    let figures =
        ["status", "edits", "cost", "lower_bound", "reduction", "overlap", "seconds", "reason"].map(Cow::Borrowed);
    row(
        &mut out,
        varied(first)
            .map(|(name, _)| name)
            .chain(["method", "centrality"])
            .map(Cow::Borrowed)
            .chain(seats)
            .chain(figures)
            .chain(maximum),
    )?;
    for trial in &study.results {
        let outcome = &trial.outcome;
        let number = |value: Option<f64>| Cow::Owned(value.map_or(String::new(), |value| value.to_string()));
        let names = varied(trial)
            .map(|(_, value)| cell(value))
            .chain([outcome.method, outcome.setting.centrality.name].map(Cow::Borrowed));
        let seats = groups()
            .flat_map(|group| [&outcome.before, &outcome.after].map(|top| number(Some(top.counts[group] as f64))));
        let adds = outcome.makes_edits;
        let figures = [
            if outcome.reason.is_none() { "reached" } else { "not-reached" }.into(),
            number(adds.then_some(outcome.edits.len() as f64)),
            number(adds.then_some(outcome.cost)),
            number(outcome.lower_bound.map(|bound| bound as f64)),
            number(outcome.reduction),
            number(Some(outcome.stability.overlap)),
            number(Some(outcome.seconds.search + outcome.seconds.verify)),
            cell(outcome.reason.as_deref().unwrap_or("")),
        ];
        let maximum =
            outcome.maximize.iter().flat_map(|found| [Some(found.seats), found.at_most.map(|most| most as f64)]);
        row(&mut out, names.chain(seats).chain(figures).chain(maximum.map(number)))?;
    }
    Ok(())
}
