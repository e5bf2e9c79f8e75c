//! What the compiler says of a faulty model, and that it lets a sound one through.
//!
//! After a change of wording, `TRYBUILD=overwrite cargo test --test diagnostics` rewrites the
//! `.stderr` files. Each error there should point at the model's code and name a remedy, and each
//! mistake should give one error.

#[test]
fn the_compiler_explains_each_mistake() {
    let cases = trybuild::TestCases::new();
    cases.compile_fail("tests/diagnostics/refused/*.rs");
    // With a passing case trybuild builds and not only checks, which `generic_alias.rs` needs.
    cases.pass("tests/diagnostics/accepted/*.rs");
}
