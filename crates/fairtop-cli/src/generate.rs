//! The command that writes synthetic graphs.

use std::path::Path;

use fairtop::generate::{Bpa, Planted};
use fairtop_io::Output;

use crate::CommandError;
use crate::args::Generate;
use crate::console::Console;

pub(crate) fn run(args: &Generate, console: &Console) -> Result<(), CommandError> {
    let (common, graph) = match *args {
        Generate::Bpa { ref common, links, minority, homophily } => {
            let model = Bpa::new(common.nodes).links(links).minority(minority).homophily(homophily);
            (common, model.seed(common.seed).generate()?)
        }
        Generate::Planted { ref common, k, decoys } => {
            let mut model = Planted::new(common.nodes).k(k).seed(common.seed);
            if let Some(decoys) = decoys {
                model = model.decoys(decoys);
            }
            (common, model.generate()?)
        }
    };
    let folder = &common.output;
    std::fs::create_dir_all(folder).map_err(|error| CommandError::new(format!("{}: {error}", folder.display())))?;
    let edge_file = Output::prepare(&folder.join("edges.txt"), None::<&Path>)?;
    let group_file = Output::prepare(&folder.join("groups.txt"), None::<&Path>)?;
    console.protect();
    edge_file.write(|out| graph.edges.iter().try_for_each(|[source, target]| writeln!(out, "{source} {target}")))?;
    group_file.write(|out| {
        let mut labels = graph.minority.iter().enumerate();
        labels.try_for_each(|(node, &minority)| writeln!(out, "{node} {}", u8::from(minority)))
    })?;

    let nodes = graph.minority.len();
    let edges = graph.edges.len();
    let minority = graph.minority.iter().filter(|&&minority| minority).count();
    let summary = serde_json::json!({
        "schema": fairtop::SCHEMA,
        "version": fairtop::VERSION,
        "graph": {"nodes": nodes, "edges": edges},
        "population": {"0": nodes - minority, "1": minority},
    });
    console.show(&summary, || format!("{nodes} nodes, {minority} of them in group 1, and {edges} edges\n"))
}
