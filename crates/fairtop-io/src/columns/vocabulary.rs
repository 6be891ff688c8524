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
/// The words that make a heading that of the source.
pub(super) const SOURCE_WORDS: &[&str] = &[
    "source",
    "src",
    "from",
    "origin",
    "orig",
    "sender",
    "citing",
    "follower",
    "caller",
    "payer",
    "giver",
    "lender",
    "donor",
    "rater",
    "truster",
    "trustor",
    "nominator",
    "voter",
    "von",
    "quelle",
    "absender",
    "origen",
    "origem",
    "origine",
    "emisor",
    "remitente",
    "expéditeur",
    "mittente",
];
/// The words that make a heading that of the target.
pub(super) const TARGET_WORDS: &[&str] = &[
    "target",
    "tgt",
    "trg",
    "dst",
    "dest",
    "destination",
    "to",
    "recipient",
    "receiver",
    "cited",
    "followee",
    "followed",
    "callee",
    "payee",
    "taker",
    "borrower",
    "beneficiary",
    "ratee",
    "trustee",
    "nominee",
    "referenced",
    "nach",
    "ziel",
    "empfänger",
    "destino",
    "cible",
    "receptor",
    "destinatario",
    "destinataire",
    "destinazione",
];
/// The words that tell two counterparts apart, and leave the direction to the order of the columns.
pub(super) const ORDINALS: &[[&str; 2]] = &[
    ["1", "2"],
    ["0", "1"],
    ["a", "b"],
    ["x", "y"],
    ["i", "j"],
    ["u", "v"],
    ["one", "two"],
    ["first", "second"],
    ["left", "right"],
    ["head", "tail"],
    ["ego", "alter"],
    ["parent", "child"],
];
/// The words that only say that a column holds ids.
pub(super) const ID_WORDS: &[&str] = &["id", "uuid", "guid", "suid", "pk", "no", "nr", "name", "node", "vertex"];
/// What programs call the columns of a table without a header, before their number.
pub(super) const DEFAULT_NAMES: &[&str] = &["v", "x", "c", "f", "col", "column", "field", "var", "unnamed"];
/// What a row of a log is, and so what its key is called.
pub(super) const EVENTS: &[&str] = &[
    "message",
    "msg",
    "transaction",
    "txn",
    "tx",
    "order",
    "event",
    "row",
    "record",
    "edge",
    "link",
    "relationship",
    "interaction",
    "call",
    "payment",
    "transfer",
    "review",
    "rating",
    "tweet",
    "citation",
    "follow",
    "friendship",
    "serial",
    "seq",
    "line",
];
/// Those who link.
pub(super) const PEOPLE: &[&str] = &[
    "user", "customer", "client", "person", "people", "account", "buyer", "viewer", "reader", "listener", "shopper",
    "visitor", "employee", "student",
];
/// Those who take part in something together.
pub(super) const MEMBERS: &[&str] = &[
    "author",
    "coauthor",
    "member",
    "participant",
    "attendee",
    "inventor",
    "actor",
    "player",
    "director",
    "contributor",
    "sponsor",
    "investigator",
];
/// What they take part in.
pub(super) const GATHERINGS: &[&str] = &[
    "paper",
    "publication",
    "article",
    "doi",
    "pmid",
    "title",
    "work",
    "patent",
    "team",
    "meeting",
    "project",
    "event",
    "movie",
    "film",
    "board",
    "committee",
    "bill",
    "grant",
    "club",
];
/// Relations that hold both ways.
pub(super) const MUTUAL_RELATIONS: &[&str] = &[
    "friend",
    "coauthor",
    "collaborator",
    "colleague",
    "coworker",
    "partner",
    "spouse",
    "sibling",
    "neighbor",
    "neighbour",
    "teammate",
    "classmate",
    "roommate",
];
/// Relations that are seldom returned.
pub(super) const ONE_WAY_RELATIONS: &[&str] = &[
    "citing",
    "cited",
    "citation",
    "reference",
    "referenced",
    "parent",
    "child",
    "manager",
    "supervisor",
    "advisor",
    "dependency",
];

const NODES: &[&str] =
    &["node", "nodeid", "id", "userid", "numericid", "user", "vertex", "account", "name", "nodes", "idid"];
pub(super) const GROUPS: &[&str] =
    &["group", "label", "class", "community", "category", "target", "gender", "sex", "party", "cluster"];
/// The last word of the heading of something that an edge has.
pub(super) const ATTRIBUTES: &[&str] = &[
    "weight",
    "cost",
    "count",
    "cnt",
    "freq",
    "frequency",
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
    "predicate",
    "action",
    "label",
    "directed",
    "direction",
    "key",
    "edge",
    "duration",
    "distance",
    "strength",
    "sign",
    "price",
    "quantity",
    "qty",
    "port",
    "status",
];
/// The words of the heading of a time.
pub(super) const TIMES: &[&str] = &[
    "time",
    "timestamp",
    "ts",
    "date",
    "datetime",
    "createdat",
    "updatedat",
    "year",
    "month",
    "day",
    "week",
    "hour",
    "seconds",
    "since",
    "until",
    "valid",
    "when",
    "epoch",
];
/// The headings of the scores of a ranking, and of its places, of which the lowest is the best.
pub(crate) const SCORES: &[&str] = &["score", "scores"];
pub(crate) const PLACES: &[&str] = &["rank", "ranking", "position", "place"];
/// What people link to in two-mode data.
pub(super) const THINGS: &[&str] = &[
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
