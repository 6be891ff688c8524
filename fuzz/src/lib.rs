//! What the fuzz targets share.

use fairtop_io::Layout;

/// Reads files, which may fail but not panic. A graph that is read must be consistent.
pub fn read(edges: &[u8], groups: Option<&[u8]>, group_column: Option<&str>) {
    read_with(&Layout::new().group_columns(group_column.map(Into::into)), edges, groups);
}

/// The same under any `layout`.
pub fn read_with(layout: &Layout, edges: &[u8], groups: Option<&[u8]>) {
    if let Ok(network) = layout.load_bytes(edges, groups) {
        let graph = network.graph;
        assert!(graph.nodes().take(100).all(|node| graph.find(&graph.name(node)) == Some(node)));
        assert!(
            network
                .groups
                .is_none_or(|groups| groups.ids().map(|g| groups.size(g)).sum::<usize>() == graph.node_count())
        );
    }
}

/// Reads `body` behind the `opening` that selects a format. Bodies that could declare a million
/// nodes are valid but slow, and are passed over.
pub fn read_as(opening: &str, body: &[u8]) {
    if !body.split(|byte| !byte.is_ascii_digit()).any(|number| (5..=7).contains(&number.len())) {
        read(&[opening.as_bytes(), body].concat(), None, body.len().is_multiple_of(2).then_some("kind"));
    }
}
