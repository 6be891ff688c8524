//! Results as text for a person.

use fairtop::{
    Audit, ByGroup, Chance, Crossing, Cutoff, Explanation, NamedEdit, Outcome, Ranked, Ranking, Robustness, Setting,
    Snapshot, Study,
};
use fairtop_report::words::{self, printable, significant};
use fairtop_report::{chance, explanation, holding};
use fairtop_request::Answer;
use unicode_width::UnicodeWidthStr;

/// Lists are cut to about this many columns.
const LINE: usize = 88;
const MOST_GROUPS: usize = 40;
const LONGEST_NAME: usize = 48;
/// How many nodes an audit shows on each side of the cutoff.
const NEAR: usize = 5;
const MOST_STEPS: usize = 5;

/// `account` says which columns of each file were read.
fn read_facts(account: &[String]) -> Vec<Fact> {
    let labels = std::iter::once("read").chain(std::iter::repeat(""));
    labels.zip(account.iter().map(|line| printable(line).into_owned())).collect()
}

pub(crate) fn one_node(found: &Explanation, account: &[String]) -> String {
    let tables =
        [(explanation::causes(found), 2), (explanation::sources(found), 1 + usize::from(found.group.is_some()))];
    let shown = |((headings, rows), texts): (explanation::Table, usize)| {
        let rows = rows.iter().map(|row| row.iter().map(|cell| printable(cell).into_owned()).collect());
        table(&[headings].into_iter().chain(rows).collect::<Vec<_>>(), |at| at < texts).concat() + "\n"
    };
    let tables: String = tables.into_iter().filter(|((_, rows), _)| !rows.is_empty()).map(shown).collect();
    let details = [vec![("graph", words::graph(&found.graph, &found.centrality))], read_facts(account)].concat();
    format!("{}\n{}\n\n{tables}{}", explanation::headline(found), explanation::scores(found), facts(details))
}

pub(crate) fn answer(answer: &Answer, account: &[String]) -> String {
    let read = read_facts(account);
    match answer {
        Answer::Ranking(found) => ranking(found, read),
        Answer::Audit(found) => audit(found, read),
        Answer::Outcome(found) => outcome(found, read),
        Answer::Study(found) => study(found, read),
    }
}

/// A label and its line.
type Fact = (&'static str, String);

fn name(text: &str) -> String {
    let text = printable(text);
    match text.char_indices().nth(LONGEST_NAME) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.into_owned(),
    }
}

/// Aligned columns; those that `is_text` go to the left.
fn table(rows: &[Vec<String>], is_text: impl Fn(usize) -> bool) -> Vec<String> {
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len))
        .map(|at| rows.iter().map(|row| row[at].width()).max().unwrap_or(0))
        .collect();
    let cell = |(at, text): (usize, &String)| {
        let padding = " ".repeat(widths[at] - text.width());
        if is_text(at) { format!("{text}{padding}") } else { format!("{padding}{text}") }
    };
    rows.iter()
        .map(|row| row.iter().enumerate().map(cell).collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n")
        .collect()
}

/// A row for each group: its seats in each of the `tops`, and what chance gives. An audit has one top, and more columns.
fn seats(setting: &Setting, chance: &ByGroup<Chance>, tops: &[(&str, &Snapshot)]) -> String {
    let is_audit = tops.len() == 1;
    let has_control = chance.values().any(|chance| chance.controlled.is_some());
    let headings =
        ["group"].into_iter().chain(tops.iter().map(|top| top.0)).chain(["target", "population", "by chance"]);
    let headings = headings.chain(has_control.then_some("with control"));
    let headings = headings.chain(["p-value", "impact ratio", "exposure"].into_iter().filter(|_| is_audit));
    let mut groups: Vec<&String> = setting.population.keys().collect();
    if groups.len() > MOST_GROUPS {
        groups.sort_by_key(|group| std::cmp::Reverse((setting.target.contains_key(*group), tops[0].1.counts[*group])));
    }
    let percent = |share: f64| format!("{:.1}%", 100.0 * share);
    let row = |group: &&String| {
        let mut cells = vec![name(group)];
        cells.extend(tops.iter().map(|(_, top)| top.counts[*group].to_string()));
        cells.push(words::target(setting, group).unwrap_or("-".into()));
        cells.push(percent(words::population(setting, group)));
        let found = &chance[*group];
        cells.extend([&found.plain].into_iter().chain(&found.controlled).map(chance::range));
        if is_audit {
            cells.push(chance::p_value(&found.plain));
            cells.push(found.impact_ratio.map_or("-".into(), |ratio| format!("{ratio:.2}")));
            cells.push(percent(tops[0].1.exposure[*group]));
        }
        cells
    };
    let rows: Vec<Vec<String>> =
        [headings.map(str::to_owned).collect()].into_iter().chain(groups.iter().take(MOST_GROUPS).map(row)).collect();
    let more = groups.len().saturating_sub(MOST_GROUPS);
    table(&rows, |at| at == 0).concat() + &if more > 0 { format!("and {more} more groups\n") } else { String::new() }
}

/// As many items as fit on a line.
fn line_of(items: impl ExactSizeIterator<Item = String>) -> String {
    let total = items.len();
    let mut line = String::new();
    for (at, item) in items.enumerate() {
        if at > 0 && line.width() + item.width() > LINE - 12 {
            return format!("{line} and {} more", total - at);
        }
        line += if at > 0 { ", " } else { "" };
        line += &item;
    }
    line
}

fn facts(facts: Vec<Fact>) -> String {
    let rows: Vec<Vec<String>> = facts
        .into_iter()
        .filter(|fact| !fact.1.is_empty())
        .map(|(label, value)| vec![label.to_owned(), value])
        .collect();
    table(&rows, |_| true).concat()
}

fn reason(reason: Option<&String>) -> String {
    reason.map_or(String::new(), |reason| format!("Reason: {}\n", printable(reason)))
}

fn holding_facts(setting: &Setting, cutoffs: &[Cutoff], robustness: Option<&Robustness>) -> Vec<Fact> {
    let labels = std::iter::once("shorter lists").chain(std::iter::repeat(""));
    let mut facts: Vec<Fact> = labels.zip(cutoffs.iter().map(holding::cutoff)).collect();
    if let Some(found) = robustness {
        let spreads = found.seats.iter().map(|(group, seats)| format!("{} {}", name(group), holding::spread(seats)));
        let at_risk = found
            .at_risk
            .iter()
            .map(|node| format!("{} ({:.0}%)", name(&words::called(&setting.names, &node.node)), 100.0 * node.risk));
        let is_binding = holding::has_binding_target(setting);
        facts.push(("trials", if is_binding { holding::trials(found) } else { found.trials.to_string() }));
        facts.push(("seats in trials", line_of(spreads)));
        facts.push(("most at risk", line_of(at_risk)));
    }
    facts
}

/// What the first edits of the design achieve. A design of its own would win so many seats with fewer.
fn seats_won(outcome: &Outcome) -> String {
    let steps = &outcome.progress;
    if steps.len() < 2 {
        return String::new();
    }
    let some = steps.iter().rev().step_by(steps.len().div_ceil(MOST_STEPS)).rev();
    let steps: Vec<String> = some.map(|step| format!("{} after {}", step.seats_won, step.edits)).collect();
    format!("seats won: {} edits", steps.join(", "))
}

/// Each link that is made, with the strongest common neighbour of its ends.
fn new_links(outcome: &Outcome) -> Vec<String> {
    let source = |id: &str| name(&words::source_called(&outcome.setting, id));
    let link = |edit: &NamedEdit| {
        let via = edit.via.iter().flatten().next().map_or(String::new(), |node| format!(" (via {})", source(node)));
        format!("{} -> {}{via}", source(&edit.source), name(&words::called(&outcome.setting.names, &edit.target)))
    };
    outcome.edits.iter().filter(|edit| edit.change.made().is_some()).map(link).collect()
}

fn outcome(outcome: &Outcome, read: Vec<Fact>) -> String {
    let called = |id: &str| name(&words::called(&outcome.setting.names, id));
    let crossing = |node: &Crossing| {
        format!("{} ({}, {} -> {})", called(&node.node), name(&node.group), node.rank_before, node.rank_after)
    };
    let loaded = |giving| {
        let called = |id| if giving { name(&words::source_called(&outcome.setting, id)) } else { called(id) };
        line_of(words::loads(outcome, giving).iter().map(|(node, load)| format!("{} ({load})", called(node))))
    };
    let losses = outcome.losses.iter().map(|loss| format!("{} ({} of {})", called(&loss.node), loss.links, loss.of));
    let mut details = Vec::from_iter(outcome.adoption.map(|adoption| ("earlier edits", holding::adoption(adoption))));
    details.extend(holding_facts(&outcome.setting, &outcome.cutoffs, outcome.robustness.as_ref()));
    details.extend([
        ("entered", line_of(outcome.entered.iter().map(crossing))),
        ("left", line_of(outcome.left.iter().rev().map(crossing))),
        ("new links", line_of(new_links(outcome).into_iter())),
        ("gain links", if outcome.losses.is_empty() { String::new() } else { loaded(false) }),
        ("lose links", line_of(losses)),
        ("busiest sources", loaded(true)),
        ("in this order", seats_won(outcome)),
        ("ranking", words::stability(&outcome.stability)),
        ("margin", words::margin(&outcome.after)),
        ("graph", words::graph(&outcome.setting.graph, &outcome.setting.centrality)),
    ]);
    details.extend(read);
    details.push(("method", words::method(outcome)));

    let summary =
        [outcome.makes_edits.then(|| words::size(outcome)), words::ceiling(outcome), words::plausibility(outcome)];
    let summary: String = summary.into_iter().flatten().map(|line| line + "\n").collect();
    let [before, after] = holding::moments(outcome);
    let seats = seats(&outcome.setting, &outcome.chance, &[(before, &outcome.before), (after, &outcome.after)]);
    let caveat = holding::caveat(outcome).map_or(String::new(), |caveat| format!("\n{caveat}\n"));
    format!(
        "{}\n{}{summary}\n{seats}\n{}{caveat}",
        words::headline(outcome),
        reason(outcome.reason.as_ref()),
        facts(details)
    )
}

fn nodes(nodes: &[Ranked], called: impl Fn(&str) -> String) -> Vec<String> {
    let grouped = nodes.iter().any(|node| node.group.is_some());
    let headings = ["rank", "node", "group", "score"]
        .into_iter()
        .filter(|&heading| grouped || heading != "group")
        .map(str::to_owned)
        .collect();
    let row = |node: &Ranked| {
        let score =
            if (0.1..1e9).contains(&node.score) { format!("{:.6}", node.score) } else { significant(node.score, 7) };
        [node.rank.to_string(), name(&called(&node.node))]
            .into_iter()
            .chain(node.group.as_deref().map(name))
            .chain([score])
            .collect()
    };
    table(&[headings].into_iter().chain(nodes.iter().map(row)).collect::<Vec<_>>(), |at| {
        at == 1 || (grouped && at == 2)
    })
}

fn audit(audit: &Audit, read: Vec<Fact>) -> String {
    let k = audit.setting.k;
    let near: Vec<Ranked> =
        audit.near_cutoff.iter().filter(|node| node.rank + NEAR > k && node.rank <= k + NEAR).cloned().collect();
    let mut lines = nodes(&near, |id| words::called(&audit.setting.names, id));
    lines.insert(
        1 + near.iter().filter(|node| node.rank <= k).count(),
        format!("{:-^1$}\n", " cutoff ", lines[0].width() - 1),
    );
    let mut details = holding_facts(&audit.setting, &audit.cutoffs, audit.robustness.as_ref());
    details.extend([
        ("furthest off", line_of(holding::furthest(audit).into_iter())),
        ("margin", words::audit_margin(audit).unwrap_or_default()),
        ("graph", words::graph(&audit.setting.graph, &audit.setting.centrality)),
    ]);
    details.extend(read);
    let seats = seats(&audit.setting, &audit.chance, &[("seats", &audit.before)]);
    let why = chance::why_table(audit).map_or(String::new(), |(headings, rows)| {
        let lines =
            table(&[headings].into_iter().chain(rows.into_iter().take(MOST_GROUPS)).collect::<Vec<_>>(), |at| at == 0);
        format!("\n{}{}", chance::why(audit).map_or(String::new(), |sentence| sentence + "\n\n"), lines.concat())
    });
    format!(
        "{}\n{}\n{seats}{why}\n{}\n{}",
        words::audit_headline(audit),
        reason(audit.reason.as_ref()),
        lines.concat(),
        facts(details)
    )
}

fn ranking(ranking: &Ranking, read: Vec<Fact>) -> String {
    format!(
        "{}\n{}\n{}",
        nodes(&ranking.top, str::to_owned).concat(),
        words::graph(&ranking.graph, &ranking.centrality),
        facts(read)
    )
}

fn study(study: &Study, read: Vec<Fact>) -> String {
    let (headings, rows) = words::study_table(study);
    let is_text: Vec<bool> =
        headings.iter().map(|heading| ["method", "ranking", "result"].contains(&heading.as_str())).collect();
    let refusals = study
        .results
        .iter()
        .map(|trial| &trial.outcome)
        .filter(|outcome| outcome.stopped == Some(fairtop::Stop::Refused));
    let refusals: String = refusals.map(|outcome| reason(outcome.reason.as_ref())).collect();
    table(&[vec![headings], rows].concat(), |at| is_text[at]).concat() + &refusals + "\n" + &facts(read)
}
