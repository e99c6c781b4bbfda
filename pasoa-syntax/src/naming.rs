//! The Rust names that a model goes by.

/// That of the struct which holds the constants of the model `name`.
pub fn struct_name(name: &str) -> String {
    let capitalised = name.split('_').flat_map(|word| {
        let mut letters = word.chars();
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters)
    });
    let camel: String = capitalised.collect();
    // The module takes the function's own name, and an identifier can't start with a digit.
    if camel == name || camel == "Self" || !camel.starts_with(char::is_alphabetic) {
        format!("Model{camel}")
    } else {
        camel
    }
}

/// A name for a model's function, as near to `wish` as Rust allows.
pub fn function_name(wish: &str) -> String {
    // The model's module takes its name, and must not hide these.
    const CRATES: [&str; 3] = ["pasoa", "std", "core"];
    let words = wish.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let name = words.collect::<Vec<_>>().join("_").to_lowercase();
    let is_free =
        syn::parse_str::<syn::Ident>(&name).is_ok() && name != "gen" && !CRATES.contains(&&*name);
    if is_free { name } else { format!("model_{name}").trim_end_matches('_').to_owned() }
}
