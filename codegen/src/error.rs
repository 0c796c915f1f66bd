//! What can go wrong in building, reading and compiling a module.

/// Why a module could not be built, read or compiled.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A function breaks a rule of the IR.
    #[error("in function `{function}`: {cause}{}", place(.file.as_deref(), *.line))]
    #[non_exhaustive]
    Function {
        /// The function's name.
        function: String,
        /// The file of `line`, if the compilation failed and the function names one.
        file: Option<String>,
        /// The source line of the operation at fault, or 0.
        line: u32,
        /// The operation and the rule.
        cause: String,
    },
    /// A symbol is defined twice, or not as it must be.
    #[error("symbol `{symbol}` {cause}")]
    #[non_exhaustive]
    Symbol {
        /// The symbol's name.
        symbol: String,
        /// What is wrong with it.
        cause: String,
    },
    /// An option names a pass that it cannot apply to.
    #[error("pass `{pass}` {cause}")]
    #[non_exhaustive]
    Pass {
        /// The name that was given.
        pass: String,
        /// What is wrong with it.
        cause: String,
    },
    /// The target does not do what was asked of it.
    #[error("target `{target}` {cause}")]
    #[non_exhaustive]
    Target {
        /// The target's name.
        target: &'static str,
        /// What it does not do.
        cause: String,
    },
    /// The text of a module is malformed, or what it says breaks a rule of the IR.
    #[error("{line}:{column}: {cause}")]
    #[non_exhaustive]
    Text {
        /// Counted from 1.
        line: u32,
        /// In characters, counted from 1.
        column: u32,
        /// What is wrong there.
        cause: String,
    },
    /// Fascine itself is at fault.
    #[error("internal error in pass `{pass}`{}: {cause}", on(.function))]
    #[non_exhaustive]
    Internal {
        /// The pass that failed, or after which a check did.
        pass: &'static str,
        /// The function's name, or empty if the pass was at work on the whole module.
        function: String,
        /// What was found.
        cause: String,
    },
}

fn place(file: Option<&str>, line: u32) -> String {
    file.map(|file| format!(" (line {line} of {file})")).unwrap_or_default()
}

fn on(function: &str) -> String {
    if function.is_empty() { String::new() } else { format!(" on function `{function}`") }
}
