//! The opening of a page, for readers who do not program. It names no flag, no stage and no statistic.

use fairtop::{
    ByGroup, Centrality, Chance, Direction, GraphSummary, NoteCode, Outcome, RankingRule, Setting, Snapshot, Status,
    Stop,
};

use crate::chance;
use crate::words::{self, counted, printable, significant};

/// Of more groups than this, only the largest are named.
const MOST_GROUPS: usize = 6;

/// `15,802`.
pub(crate) fn thousands(number: usize) -> String {
    let digits = number.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// What the rule rewards.
pub(crate) fn rule(centrality: &Centrality) -> &'static str {
    match centrality.rule {
        _ if centrality.is_given() => "The ranking follows scores that were supplied, with the highest first.",
        RankingRule::Katz => {
            "The ranking rule is Katz centrality: a node scores for each link to it, and more where the link comes from a high scorer."
        }
        RankingRule::PageRank => {
            "The ranking rule is PageRank: each node divides its own score among those that it links to, so a link counts most from a high scorer with few links."
        }
        _ => "The ranking rule is in-degree: a node scores for each link to it.",
    }
}

/// The network in a sentence.
pub(crate) fn network(graph: &GraphSummary) -> String {
    let nodes = format!("{} nodes (people, accounts or items)", thousands(graph.nodes));
    let kind = if graph.direction == Direction::Directed { "one-way" } else { "mutual" };
    match graph.links {
        0 => format!("There are {nodes}."),
        links => format!("The network has {nodes} and {} {kind} links between them.", thousands(links)),
    }
}

/// What was ranked, by which rule, and how many are in each group.
pub(crate) fn setting(setting: &Setting) -> String {
    let mut groups: Vec<(&String, &usize)> = setting.population.iter().collect();
    groups.sort_by_key(|group| std::cmp::Reverse(*group.1));
    let size = |(group, size): &(&String, &usize)| {
        format!(
            "{} in group {} ({:.1}%)",
            thousands(**size),
            printable(group),
            100.0 * words::population(setting, group)
        )
    };
    let mut sizes: Vec<String> = groups.iter().take(MOST_GROUPS).map(size).collect();
    sizes.extend(
        (groups.len() > MOST_GROUPS)
            .then(|| format!("the rest in {}", counted(groups.len() - MOST_GROUPS, "further group"))),
    );
    let last = sizes.pop().unwrap_or_default();
    let sizes = if sizes.is_empty() { last } else { format!("{} and {last}", sizes.join(", ")) };
    let among = setting
        .graph
        .eligible
        .map_or("There are".into(), |count| format!("Only {} nodes may take a seat:", thousands(count)));
    format!(
        "{} {} Only the top {} are shown, and each of those places is called a seat. {among} {sizes}.",
        network(&setting.graph),
        rule(&setting.centrality),
        setting.k
    )
}

/// What was found in the list as it is, and whether that is more than chance.
pub(crate) fn finding(top: &Snapshot, chance: &ByGroup<Chance>, group: &str) -> String {
    let seats = counted(top.counts[group], "seat");
    let verdict = chance::verdict(top, chance, group);
    format!(
        "As the ranking stands, group {} holds {seats}. {verdict} “Chance” is what would happen if the groups were dealt out at random.",
        printable(group)
    )
}

/// Notes that put the whole page in doubt, without their flags.
pub(crate) fn doubts(codes: &[NoteCode], graph: &GraphSummary) -> Vec<&'static str> {
    let is_direction_in_doubt = codes.contains(&NoteCode::ProbablyMutual) && graph.direction == Direction::Directed;
    let doubts = [
        (
            is_direction_in_doubt,
            "The links were read as one-way, but the data suggests that they are mutual. If they are, every figure here is wrong, and the run must be repeated.",
        ),
        (
            codes.contains(&NoteCode::MissingEnds),
            "One node is called like a missing value. If it is one, its links are not real. The notes at the end name it.",
        ),
        (
            codes.contains(&NoteCode::Isolated),
            "Some nodes have no link at all. They count in the size of their group, and so in what chance would give it. The notes at the end give the shares without them.",
        ),
        (
            codes.contains(&NoteCode::NodeNames),
            "Some nodes may be spelt differently in different places. The notes at the end say which.",
        ),
    ];
    doubts.into_iter().filter(|doubt| doubt.0).map(|doubt| doubt.1).collect()
}

/// What is known of a design, a sentence or two for each point.
pub(crate) fn design(outcome: &Outcome) -> Vec<String> {
    if !outcome.makes_edits {
        return vec!["This method changes how the ranking weighs the links, and edits none of them.".into()];
    }
    let strangers = outcome.plausibility.filter(|found| found.new_links > 0).map(|found| match found.without_common_neighbour {
        0 => "Every new link joins two nodes that have a neighbour in common.".into(),
        all if all == found.new_links => "Every new link would join strangers: two nodes with no common neighbour. People seldom accept those.".into(),
        strangers => format!("{strangers} of the {} would join strangers: two nodes with no common neighbour. People seldom accept those.", counted(found.new_links, "new link")),
    });
    let is_untested = crate::holding::caveat(outcome).is_some();
    let caveat = is_untested.then(|| {
        "The figures assume that every edit is accepted, and that nothing else in the network changes.".into()
    });
    let earlier = outcome
        .adoption
        .map(|adoption| format!("Of the edits that were proposed before: {}.", crate::holding::adoption(adoption)));
    let ceiling = words::ceiling(outcome).map(|ceiling| ceiling + ".");
    [obstacle(outcome), size(outcome), ceiling, earlier, strangers, caveat].into_iter().flatten().collect()
}

/// How the size of a design compares with what is possible.
fn size(outcome: &Outcome) -> Option<String> {
    let has_costs = outcome.edits.iter().any(|edit| edit.cost.is_some());
    let mut text =
        format!("An edit adds, removes or moves one link. This design has {}", counted(outcome.edits.len(), "edit"));
    text += &if has_costs { format!(", at a cost of {}.", significant(outcome.cost, 8)) } else { ".".into() };
    let aim = if outcome.maximize.is_some() { "wins these seats" } else { "reaches the target" };
    let (best, better) = if has_costs { ("cheapest", "cheaper") } else { ("smallest", "smaller") };
    if outcome.optimal {
        text += &format!(" It is proved that no {better} one {aim}.");
    } else {
        let is_best = outcome.status == Status::Reached && words::is_from_a_search(outcome);
        text += &if is_best { format!(" It is the {best} that was found.") } else { String::new() };
        if let Some(least) = outcome.lower_bound.filter(|&least| least > 1) {
            text += &format!(" It is proved that none with fewer than {least} edits {aim}");
            text += if is_best { "; whether any in between does is not known." } else { "." };
        }
    }
    (!outcome.edits.is_empty()).then_some(text)
}

/// Why a search fell short, or ended early.
fn obstacle(outcome: &Outcome) -> Option<String> {
    let cause = match (outcome.stopped?, outcome.status) {
        (Stop::TimeLimit | Stop::Interrupted, Status::Reached) => {
            "The search was cut short, so a better design may exist."
        }
        (_, Status::Reached) => return None,
        (Stop::Impossible, _) => "It is proved that no edits within the limits that were set can reach the target.",
        (Stop::Budget, _) => "The budget ran out. The page shows the closest design that was found within it.",
        (Stop::TimeLimit | Stop::Interrupted | Stop::Effort, _) => {
            "The search was cut short. The page shows the closest design until then."
        }
        _ => "The search found no design that meets the request, though one may exist. The page shows the closest.",
    };
    Some(cause.into())
}
