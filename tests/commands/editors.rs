//! Real editors and their own JSON-RPC clients, run headless. The scripts are in tests/clients.

use std::path::Path;

use crate::scratch::{BMG, Scratch, flood, run};

/// Each script checks its own expectations, and prints `ok` last.
fn drive(program: &str, arguments: &[&str], script: &str) {
    let scratch = Scratch::with(&[
        ("notes.txt", "first\né😀needle\n"),
        ("src/a b.rs", "needle needle\n"),
        ("big", &flood()),
    ]);
    let mut path = Path::new(BMG).parent().unwrap().as_os_str().to_owned();
    path.extend([":".as_ref(), &*std::env::var_os("PATH").unwrap()]);
    let mut command = scratch.command(program);
    command.env("PATH", path).envs(
        std::env::vars_os()
            .filter(|variable| variable.0 == "NODE_PATH" || variable.0 == "PYTHONPATH"),
    );
    let ran = run(command
        .args(arguments)
        .arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/clients").join(script)));
    assert!(ran.status == 0 && ran.stdout.ends_with(b"ok\n"), "{ran:?}");
}

#[test]
#[ignore = "needs Neovim"]
fn neovim_greps_and_speaks_the_protocol() {
    drive("nvim", &["--headless", "--clean", "-S"], "neovim.lua");
}

#[test]
#[ignore = "needs Emacs"]
fn emacs_finds_references_and_speaks_the_protocol() {
    drive("emacs", &["-Q", "--batch", "-l"], "emacs.el");
}

#[test]
#[ignore = "needs Node, with vscode-jsonrpc on the NODE_PATH"]
fn vscode_jsonrpc_speaks_the_protocol() {
    drive("node", &[], "vscode.js");
}

#[test]
#[ignore = "needs Python, with the mcp package on the PYTHONPATH"]
fn the_official_mcp_client_sees_each_edit_at_once() {
    drive("python3", &[], "agent.py");
}
