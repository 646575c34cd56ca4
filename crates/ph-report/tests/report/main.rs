//! Plots and pages, read back with an XML parser.

mod page;
mod plot;

const HOSTILE: &str = "<script>alert(1)</script>\"'&<img src=x onerror=y>\u{1}]]>";

fn parse(markup: &str) -> roxmltree::Document<'_> {
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    roxmltree::Document::parse_with_options(markup, options).expect("well-formed markup")
}

fn texts<'a>(document: &'a roxmltree::Document) -> Vec<&'a str> {
    document.descendants().filter(|node| node.is_text()).filter_map(|node| node.text()).collect()
}
