//! Self-contained HTML pages for [`fairtop`]'s results, and the sentences that sum them up.
//!
//! A page is one file: it asks for nothing from the network, shows all but its table's controls
//! without scripts, and prints. Every name passes through the template's escaping.

pub mod chance;
mod chart;
pub mod data;
mod design;
pub mod explanation;
mod headlines;
pub mod holding;
mod seats;
mod story;
mod study;
mod study_table;
mod sweep;
mod trials;
pub mod words;

use fairtop::{Audit, Explanation, Outcome, Setting, Study};
use minijinja::{Environment, Value, context};

/// What is needed to repeat a run, beyond what its result holds.
#[derive(Debug, Clone, Default)]
pub struct Provenance {
    command: String,
    notes: Vec<String>,
    title: Option<String>,
    is_for_notebook: bool,
}

impl Provenance {
    /// The command line, or the call, that gave the result.
    pub fn new(command: impl Into<String>) -> Self {
        Self { command: command.into(), ..Self::default() }
    }

    /// Adds notes that the result does not hold.
    #[must_use]
    pub fn notes(mut self, notes: impl IntoIterator<Item = String>) -> Self {
        self.notes.extend(notes);
        self
    }

    /// The title of the page, where the result has none.
    #[must_use]
    pub fn title(self, title: Option<String>) -> Self {
        Self { title, ..self }
    }

    /// Gives only the figures, as a part of a notebook's page. Their styles reach nothing else in it.
    #[must_use]
    pub fn for_notebook(self) -> Self {
        Self { is_for_notebook: true, ..self }
    }
}

/// The page of a design, or of a verification.
pub fn design(outcome: &Outcome, provenance: &Provenance) -> String {
    render(
        "design.html",
        Some((&outcome.setting, &[])),
        Some(&words::method(outcome)),
        provenance,
        design::context(outcome),
    )
}

/// The page of an audit.
pub fn audit(audit: &Audit, provenance: &Provenance) -> String {
    let setting = &audit.setting;
    let row = |node: &fairtop::Ranked| {
        (node.rank, words::called(&setting.names, &node.node), node.group.clone(), words::significant(node.score, 8))
    };
    let finding = chance::clearest_gap(setting, &audit.before, &audit.chance)
        .map(|group| story::finding(&audit.before, &audit.chance, group));
    let page = context! {
        headline => words::audit_headline(audit),
        good => audit.reason.is_none(),
        opening => [Some(story::setting(setting)), finding].into_iter().flatten().collect::<Vec<_>>(),
        doubts => story::doubts(&audit.note_codes, &setting.graph),
        k => setting.k,
        facts => [
            ("Reason", audit.reason.clone()),
            ("Safety margin", words::audit_margin(audit)),
            ("Score at the cutoff", Some(words::significant(audit.before.cutoff, 6))),
            ("Seconds", Some(words::seconds(&audit.seconds))),
        ],
        p_values => chance::p_values(&audit.chance),
        why => chance::why(audit),
        why_table => chance::why_table(audit),
        seats => seats::SeatTable::new(setting, &audit.chance, &[&audit.before]),
        furthest => holding::furthest(audit),
        holding => trials::context(&audit.setting, &audit.cutoffs, audit.robustness.as_ref()),
        near => audit.near_cutoff.iter().map(row).collect::<Vec<_>>(),
        leaders => audit.top.iter().map(row).collect::<Vec<_>>(),
        notes => audit.notes,
    };
    render("audit.html", Some((&audit.setting, &[])), None, provenance, page)
}

/// The page that explains one node.
pub fn explanation(found: &Explanation, provenance: &Provenance) -> String {
    let page = context! {
        headline => explanation::headline(found),
        good => true,
        opening => [format!("{} {}", story::network(&found.graph), story::rule(&found.centrality)), explanation::scores(found)],
        doubts => story::doubts(&found.note_codes, &found.graph),
        k => found.k,
        sources => explanation::sources(found),
        causes => explanation::causes(found),
        facts => [("Graph", words::graph(&found.graph, &found.centrality))],
        notes => found.notes,
    };
    render("explanation.html", None, None, provenance, page)
}

/// The page of a comparison or a sweep.
pub fn study(study: &Study, provenance: &Provenance) -> String {
    let first = study.results.first();
    let method = first.filter(|trial| !trial.varied.is_empty()).map(|trial| trial.outcome.method);
    let setting = first.map(|trial| &trial.outcome.setting);
    let varied: Vec<_> = first.iter().flat_map(|trial| trial.varied.keys().copied()).collect();
    render("study.html", setting.map(|setting| (setting, &varied[..])), method, provenance, study::context(study))
}

/// `setting` comes with the names of the settings that a sweep varies, which have no one value.
fn render(
    template: &str,
    setting: Option<(&Setting, &[&str])>,
    method: Option<&str>,
    provenance: &Provenance,
    page: Value,
) -> String {
    let mut settings = Vec::new();
    let title = setting.and_then(|(setting, _)| setting.title.as_ref()).or(provenance.title.as_ref());
    if let Some((setting, varied)) = setting {
        let Setting { graph, centrality, k, .. } = setting;
        let fixed = |names: &[&str]| !names.iter().any(|name| varied.contains(name));
        let targets: Vec<String> = setting
            .target
            .keys()
            .filter_map(|group| Some(format!("{group}={}", words::target(setting, group)?)))
            .collect();
        settings.push(("Graph", format!("{} nodes, {}", graph.nodes, words::links(graph))));
        settings.extend(graph.eligible.map(|eligible| ("Eligible", words::counted(eligible, "node"))));
        let alpha = centrality.rule.alpha_name().map_or(String::new(), |_| format!(", alpha {}", centrality.alpha));
        settings.extend(fixed(&["alpha", "centrality"]).then(|| ("Ranking", format!("{}{alpha}", centrality.name))));
        settings.extend(fixed(&["k"]).then(|| ("k", k.to_string())));
        settings
            .extend((fixed(&["k", "target"]) && !targets.is_empty()).then(|| ("Target, in seats", targets.join(", "))));
    }
    settings.extend(method.map(|method| ("Method", method.to_owned())));
    settings.push(("Version", concat!("fairtop ", env!("CARGO_PKG_VERSION")).to_owned()));

    let mut environment = Environment::new();
    environment.set_trim_blocks(true);
    environment.set_lstrip_blocks(true);
    environment.set_formatter(|out, state, value| {
        match value.as_str().filter(|text| !value.is_safe() && text.contains(words::is_unsafe)) {
            Some(text) => minijinja::escape_formatter(out, state, &Value::from(words::printable(text))),
            None => minijinja::escape_formatter(out, state, value),
        }
    });
    let sources = [
        ("page.html", include_str!("../templates/page.html")),
        ("figures.html", include_str!("../templates/figures.html")),
        ("design.html", include_str!("../templates/design.html")),
        ("audit.html", include_str!("../templates/audit.html")),
        ("notebook.html", include_str!("../templates/notebook.html")),
        ("explanation.html", include_str!("../templates/explanation.html")),
        ("study.html", include_str!("../templates/study.html")),
    ];
    let style = include_str!("../templates/page.css");
    let script = include_str!("../templates/table.js");
    let frame = if provenance.is_for_notebook { "notebook.html" } else { "page.html" };
    let Provenance { command, notes: more_notes, is_for_notebook, .. } = provenance;
    let page = context! { frame, is_for_notebook, title, settings, command, more_notes, style, script, ..page };
    let added = sources.into_iter().try_for_each(|(name, source)| environment.add_template(name, source));
    added.and_then(|()| environment.get_template(template)?.render(page)).expect("the built-in templates are valid")
}
