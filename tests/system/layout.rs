//! The source's own shape: which way its imports run, and what the mutants cover.

use std::{fs, path::Path};

use globset::GlobBuilder;
use proc_macro2::{TokenStream, TokenTree};

/// Each crate's modules, from the bottom up. One imports only from the rows before its own.
const ROWS: [(&str, &[&str]); 5] = [
    (
        "shared/model/src",
        &[
            "base",
            "legacy::records legacy::charges legacy::reserves rulebook",
            "tx",
            "actions facts",
            "holders",
            "legacy::revocations ledger",
            "escrows",
            "adjustments movements virtual_accounts",
            "users transfers deposits withdrawals balance_checks",
            "own_payments",
            "events",
            "audit",
            "kinds",
            "legacy",
        ],
    ),
    (
        "shared/store/src",
        &[
            "dynamo::call",
            "dynamo::item",
            "dynamo::packing dynamo::shards",
            "dynamo",
            "store",
            "queue",
            "events line::records",
            "tx",
            "legacy line",
            "ledger",
            "work",
        ],
    ),
    ("shared/ingress/src", &["allowlist", "senders", "receiver", "feeder gateway probe"]),
    ("functions/api/src", &["http", "api", "openapi", "routes"]),
    ("cli", &["terminal", "fixtures sheet stack", "desk", "doctor console", "local", "commands"]),
];

type Module = Vec<String>;

fn sources(folder: &str) -> Vec<String> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path().to_str().unwrap().to_owned());
    let below = |path: String| if Path::new(&path).is_dir() { sources(&path) } else { vec![path] };
    paths.flat_map(below).filter(|path| path.ends_with(".rs")).collect()
}

/// Every path in the tokens, with `a::{b, c}` as two.
fn paths(tokens: TokenStream, prefix: &Module, found: &mut Vec<Module>) {
    let mut path = prefix.clone();
    let mut colons = 0;
    for token in tokens {
        match token {
            TokenTree::Punct(mark) if mark.as_char() == ':' => {
                colons += 1;
                continue;
            }
            TokenTree::Ident(name) if colons == 2 => path.push(name.to_string()),
            TokenTree::Group(group) if colons == 2 => paths(group.stream(), &std::mem::take(&mut path), found),
            token => {
                found.push(std::mem::replace(&mut path, prefix.clone()));
                match token {
                    TokenTree::Ident(name) => path.push(name.to_string()),
                    TokenTree::Group(group) => paths(group.stream(), &Module::new(), found),
                    TokenTree::Punct(_) | TokenTree::Literal(_) => {}
                }
            }
        }
        colons = 0;
    }
    found.push(path);
    found.retain(|path| path.len() > 1 && path != prefix);
}

fn paths_in(source: &str) -> Vec<Module> {
    let mut found = Vec::new();
    paths(source.parse().unwrap(), &Module::new(), &mut found);
    found
}

/// What a module's source names in its own crate, from that crate's root.
fn imports(module: &Module, source: &str) -> Vec<Module> {
    let source = source.split("#[cfg(test)]").next().unwrap();
    let resolve = |path: Module| match path.iter().take_while(|step| *step == "super").count() {
        0 => path.strip_prefix(&["crate".to_owned()]).map(<[_]>::to_vec),
        up => Some([&module[..module.len() - up], &path[up..]].concat()),
    };
    paths_in(source).into_iter().filter_map(resolve).collect()
}

/// The row and the name of the longest listed module that has the path in it.
fn place<'a>(rows: &[&'a str], path: &Module) -> Option<(usize, &'a str)> {
    let listed = rows.iter().enumerate().flat_map(|(row, names)| names.split(' ').map(move |name| (row, name)));
    let path = path.join("::") + "::";
    listed.filter(|(_, name)| path.starts_with(&format!("{name}::"))).max_by_key(|(_, name)| name.len())
}

fn upward_imports(rows: &[&str], module: &Module, source: &str) -> Vec<String> {
    let (row, name) = place(rows, module).unwrap_or_else(|| panic!("{module:?} is in no row"));
    let is_upward = |path: &Module| place(rows, path).is_none_or(|(theirs, other)| other != name && theirs >= row);
    let upward = imports(module, source).into_iter().filter(is_upward);
    upward.map(|path| format!("{} imports {}", module.join("::"), path.join("::"))).collect()
}

#[test]
fn imports_run_one_way() {
    let mut upward = Vec::new();
    for (root, rows) in ROWS {
        for file in sources(root) {
            let name = file.strip_prefix(root).unwrap().trim_end_matches(".rs").trim_end_matches("/mod");
            let module: Module = name.split('/').skip(1).map(str::to_owned).collect();
            if ![["lib"], ["main"], ["moved"]].iter().any(|root| module == root) {
                upward.extend(upward_imports(rows, &module, &fs::read_to_string(&file).unwrap()));
            }
        }
    }
    assert_eq!(upward, [""; 0]);
}

#[test]
fn an_import_that_points_upwards_is_found_however_it_is_written() {
    let found = |source| upward_imports(&["base", "tx ledger", "events"], &vec!["tx".into(), "keys".into()], source);
    assert_eq!(found("use {super::Tx, crate::base::{Id, Money}}; // crate::events::Event"), [""; 0]);
    for source in [
        "use crate::events::Event;",
        "use crate::{base::Id, events::{Event}};",
        "use super::super::events::Event;",
        "fn f(event: crate::events::Event) {}",
        "macro_rules! m { () => { $crate::events::Event } }",
    ] {
        assert_eq!(found(source), ["tx::keys imports events::Event"], "{source}");
    }
    assert_eq!(found("use crate::ledger::Entry;").len(), 1, "one of the same row");
    assert_eq!(found("use crate::Event;").len(), 1, "a name that the root hands out");
}

#[test]
fn no_crate_uses_the_models_former_paths() {
    let modules = fs::read_to_string("shared/model/src/lib.rs").unwrap();
    for file in ["cli", "functions", "shared", "tests"]
        .into_iter()
        .flat_map(sources)
        .filter(|file| !file.starts_with("shared/model/"))
    {
        for path in paths_in(&fs::read_to_string(&file).unwrap()).iter().filter(|path| path[0] == "ledgerhook_model") {
            assert!(modules.contains(&format!("pub mod {};", path[1])), "{file} uses {}", path.join("::"));
        }
    }
}

#[test]
fn the_mutants_cover_every_rule_and_guard() {
    let settings: toml::Table = fs::read_to_string(".cargo/mutants.toml").unwrap().parse().unwrap();
    let named_by = |setting: &str| {
        let files_of = |glob: &toml::Value| {
            let glob = GlobBuilder::new(glob.as_str().unwrap()).literal_separator(true).build().unwrap();
            let matcher = glob.compile_matcher();
            let files: Vec<_> = sources("shared").into_iter().filter(|file| matcher.is_match(file)).collect();
            assert!(!files.is_empty(), "{glob} names no file");
            files
        };
        settings[setting].as_array().unwrap().iter().flat_map(files_of).collect::<Vec<_>>()
    };
    let examined = named_by("examine_globs");
    let excluded = named_by("exclude_globs");
    let mut left_out = sources("shared/model/src");
    left_out.retain(|file| !examined.contains(file) || excluded.contains(file));
    assert_eq!(left_out, ["shared/model/src/moved.rs"]);
}
