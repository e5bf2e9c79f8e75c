//! Pieces of HTML that the parts of the web page share.

/// Makes text safe between tags, and in an attribute between double quotes.
pub(super) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// The items of a list.
pub(super) fn items(texts: &[impl ToString]) -> String {
    texts.iter().map(|text| format!("<li>{}</li>", escape(&text.to_string()))).collect()
}

/// A section with a table. The first `texts` columns hold text, and the others numbers.
pub(super) fn table<const N: usize>(
    title: &str,
    (headings, texts): ([&str; N], usize),
    rows: impl Iterator<Item = [String; N]>,
) -> String {
    let row = |tag: &str, cells: [String; N]| {
        let class = |column| if column < texts { "" } else { " class='number'" };
        let cells = cells
            .iter()
            .enumerate()
            .map(|(column, cell)| format!("<{tag}{}>{}</{tag}>", class(column), escape(cell)));
        format!("<tr>{}</tr>", cells.collect::<String>())
    };
    let body: String = rows.map(|cells| row("td", cells)).collect();
    let content = if body.is_empty() {
        "<p>None.</p>".into()
    } else {
        format!("<table>{}{body}</table>", row("th", headings.map(Into::into)))
    };
    format!("<section><h2>{title}</h2>{content}</section>")
}
