//! The headings that people use, without case, spaces or punctuation.

/// The headings of an edge's two ends, the most telling first.
pub(super) const PAIRS: &[[&str; 2]] = &[
    ["source", "target"],
    ["src", "dst"],
    ["from", "to"],
    ["src", "tgt"],
    ["src", "dest"],
    ["source", "destination"],
    ["sourceid", "targetid"],
    ["srcid", "dstid"],
    ["fromid", "toid"],
    ["startid", "endid"],
    ["sourcenode", "targetnode"],
    ["fromnode", "tonode"],
    ["fromnodeid", "tonodeid"],
    ["id1", "id2"],
    ["node1", "node2"],
    ["numericid1", "numericid2"],
    ["user1", "user2"],
    ["vertex1", "vertex2"],
    ["v1", "v2"],
    ["u", "v"],
    ["follower", "followee"],
    ["followerid", "followeeid"],
    ["follower", "followed"],
    ["sender", "receiver"],
    ["sender", "recipient"],
    ["citing", "cited"],
    ["origin", "destination"],
];
/// So many of the first pairs say which end a column is even on their own.
pub(super) const PLAIN_PAIRS: usize = 13;

const NODES: &[&str] =
    &["node", "nodeid", "id", "userid", "numericid", "user", "vertex", "account", "name", "nodes", "idid"];
pub(super) const GROUPS: &[&str] =
    &["group", "label", "class", "community", "category", "target", "gender", "sex", "party", "cluster"];
/// What stands beside the ends of an edge.
pub(super) const ATTRIBUTES: &[&str] = &[
    "weight",
    "weights",
    "cost",
    "count",
    "value",
    "rating",
    "score",
    "amount",
    "acceptance",
    "type",
    "kind",
    "relation",
    "relationship",
    "interaction",
    "action",
    "label",
    "directed",
    "direction",
    "key",
    "edgeid",
    "edge",
];
pub(super) const TIMES: &[&str] = &["time", "timestamp", "ts", "date", "datetime", "createdat", "updatedat", "year"];
/// The headings of the scores of a ranking, and of its places, of which the lowest is the best.
pub(crate) const SCORES: &[&str] = &["score", "scores"];
pub(crate) const PLACES: &[&str] = &["rank", "ranking", "position", "place"];
/// What people link to in two-mode data.
const THINGS: &[&str] = &[
    "item",
    "product",
    "movie",
    "film",
    "book",
    "song",
    "track",
    "artist",
    "album",
    "video",
    "game",
    "article",
    "paper",
    "post",
    "listing",
    "business",
    "restaurant",
    "venue",
    "shop",
    "store",
    "seller",
    "club",
    "event",
    "course",
    "job",
    "repo",
    "project",
    "tag",
    "asin",
    "isbn",
    "sku",
];
/// Parts of headings that stand for the columns of a list under other names.
pub(super) const COSTS: &[&str] = &["cost", "price", "fee", "expense"];
pub(crate) const WEIGHTS: &[&str] = &["weight", "strength"];
pub(super) const ACCEPTANCES: &[&str] = &["accept", "chance", "prob", "likel", "rate"];
/// The values that say yes, and those that say no.
pub(super) const YES: &[&str] = &[
    "1",
    "true",
    "t",
    "yes",
    "y",
    "x",
    "on",
    "ok",
    "in",
    "optin",
    "optedin",
    "agreed",
    "accepted",
    "approved",
    "allowed",
    "allow",
    "granted",
    "active",
    "enabled",
    "include",
    "included",
    "keep",
    "checked",
    "ja",
    "j",
    "wahr",
    "oui",
    "o",
    "vrai",
    "si",
    "sí",
    "sì",
    "s",
    "sim",
    "verdadero",
    "verdadeiro",
    "vero",
    "waar",
    "tak",
    "ano",
    "kyllä",
    "evet",
    "да",
    "истина",
    "是",
    "はい",
    "예",
    "+",
    "*",
    "✓",
    "✔",
    "✅",
    "☑",
    "○",
];
pub(super) const NO: &[&str] = &[
    "0",
    "false",
    "f",
    "no",
    "n",
    "off",
    "out",
    "optout",
    "optedout",
    "refused",
    "declined",
    "rejected",
    "denied",
    "deny",
    "blocked",
    "revoked",
    "withdrawn",
    "inactive",
    "disabled",
    "exclude",
    "excluded",
    "unchecked",
    "nein",
    "falsch",
    "non",
    "faux",
    "não",
    "nao",
    "falso",
    "nee",
    "onwaar",
    "nej",
    "nei",
    "nie",
    "ne",
    "ei",
    "hayır",
    "нет",
    "ложь",
    "否",
    "いいえ",
    "아니요",
    "-",
    "✗",
    "✘",
    "❌",
    "☐",
    "×",
];
/// What numbers the rows.
pub(super) const INDEXES: &[&str] = &["", "unnamed0", "index", "indexlevel0", "rowid", "row", "rownumber", "rownr"];
pub(super) const DIRECTIONS: &[&str] = &["type", "direction", "directed", "edgetype"];

pub(crate) fn plain(heading: &str) -> String {
    heading.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub(crate) fn is_heading(text: &str) -> bool {
    let names_ids =
        ["_id", " id", "_ID", " ID", "Id"].iter().any(|suffix| text.len() > suffix.len() && text.ends_with(suffix));
    let text = plain(text);
    let is_thing = text == "item" || text.strip_suffix("id").is_some_and(|stem| THINGS.contains(&stem));
    names_ids || is_thing || [PAIRS.as_flattened(), NODES, GROUPS].iter().any(|names| names.contains(&text.as_str()))
}

/// Whether one heading names a thing, and the other something else.
pub(super) fn are_two_kinds(source: &str, target: &str) -> bool {
    let [source, target] = [source, target].map(plain);
    let differs = |own: &str, other: &str| {
        let stem = own.strip_suffix("id").unwrap_or(own);
        THINGS.contains(&stem) && !other.contains(stem)
    };
    differs(&source, &target) || differs(&target, &source)
}

/// What a column of a table is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Role {
    /// The source of an edge.
    Source,
    /// The target of an edge.
    Target,
    /// The node that a label belongs to.
    Node,
    /// The label.
    Group,
    /// The cost of a candidate.
    Cost,
    /// The weight of a candidate or of an edit.
    Weight,
    /// The chance that a candidate is accepted.
    Acceptance,
    /// The kind of an edit.
    Action,
    /// The node that a rewiring takes its link from.
    OldTarget,
}

impl Role {
    /// The position of the heading that usually has this role.
    ///
    /// ```
    /// assert_eq!(fairtop_io::Role::Target.among(&["weight", "From", "To"]), Some(2));
    /// ```
    pub fn among(self, headings: &[impl AsRef<str>]) -> Option<usize> {
        let names: Vec<&str> = match self {
            Self::Source => PAIRS.iter().map(|pair| pair[0]).collect(),
            Self::Target => PAIRS.iter().map(|pair| pair[1]).collect(),
            Self::Node => NODES.to_vec(),
            Self::Group => GROUPS.to_vec(),
            Self::Cost => vec!["cost", "costs"],
            Self::Weight => vec!["weight", "weights"],
            Self::Acceptance => vec!["acceptance"],
            Self::Action => vec!["action"],
            Self::OldTarget => vec!["oldtarget"],
        };
        names.iter().find_map(|name| headings.iter().position(|heading| plain(heading.as_ref()) == *name))
    }
}

/// The one column that matches, unless there is none or more.
pub(super) fn sole(mut matches: impl Iterator<Item = usize>) -> Option<usize> {
    match (matches.next(), matches.next()) {
        (Some(column), None) => Some(column),
        _ => None,
    }
}
