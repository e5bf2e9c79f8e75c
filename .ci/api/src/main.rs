//! Prints the public items in a crate's rustdoc JSON, one a line.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let json = std::env::args().nth(1).ok_or("give the path of the rustdoc JSON")?;
    let api = public_api::Builder::from_rustdoc_json(json).omit_blanket_impls(true).build()?;
    // Which private types a struct holds decides these, and no program relies on them.
    let incidental = ["Freeze", "UnsafeUnpin", "StructuralPartialEq", "impl !", "> !core::"];
    let mut lines: Vec<_> = api.items().map(ToString::to_string).collect();
    lines.retain(|line| !incidental.iter().any(|word| line.contains(word)));
    lines.sort();
    lines.dedup();
    println!("{}", lines.join("\n"));
    Ok(())
}
