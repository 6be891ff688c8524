//! The table of options, from which Python makes its keywords, their checks and their documentation.

use fairtop_io::EdgeEnd;
use fairtop_request::options::{Declaration, Kind, OPTIONS};
use pyo3::prelude::*;
use serde_json::{Value, json};

/// The JSON of every option. `fairtop._declarations.Declaration` describes the fields.
#[pyfunction]
pub(crate) fn options() -> String {
    Value::from_iter(OPTIONS.iter().map(row)).to_string()
}

fn row(option: &Declaration) -> Value {
    let (kind, holds) = match option.kind {
        Kind::Nodes(EdgeEnd::Source) => ("nodes".into(), json!("source")),
        Kind::Nodes(EdgeEnd::Target) => ("nodes".into(), json!("target")),
        Kind::Nodes(EdgeEnd::Both) => ("nodes".into(), json!("either")),
        Kind::Links(list) => ("links".into(), json!(list)),
        plain => (format!("{plain:?}").to_lowercase(), Value::Null),
    };
    let help_by_task: serde_json::Map<String, Value> = option
        .commands
        .iter()
        .map(|&task| (format!("{task:?}").to_lowercase(), option.help(Some(task)).into()))
        .collect();
    json!({
        "keyword": option.keyword,
        "kind": kind,
        "holds": holds,
        "value_name": option.value_name,
        "range": option.range.map(|range| range.words),
        "heading": option.heading,
        "help": option.help(None),
        "help_by_task": help_by_task,
        "in_python": option.in_python,
        "alias": option.alias,
        "values_keyword": option.values_keyword,
        "reach": option.reach,
        "remembered": option.remembered,
        "on_spark": option.on_spark,
        "is_hidden": option.is_hidden,
        "is_input": option.kind.is_input(),
    })
}
