//! The command line of a benchmark that has several topics.

use std::path::PathBuf;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
pub type Topic = fn(&[PathBuf]) -> Result<()>;

/// The topic that is asked for, if any, and the words after it.
pub fn request() -> Option<(String, Vec<PathBuf>)> {
    let mut words = std::env::args_os().skip(1).filter(|word| word != "--bench");
    Some((words.next()?.to_string_lossy().into_owned(), words.map(PathBuf::from).collect()))
}

/// Runs the topic that is asked for, or else all.
pub fn run(topics: &[(&str, Topic)]) -> Result<()> {
    let Some((wanted, words)) = request() else {
        return topics.iter().try_for_each(|(name, topic)| {
            println!("## {name}\n");
            topic(&[])
        });
    };
    let Some((_, topic)) = topics.iter().find(|(name, _)| wanted == *name) else {
        let names: Vec<&str> = topics.iter().map(|topic| topic.0).collect();
        return Err(format!("no topic is named `{wanted}`; the topics are {}", names.join(", ")).into());
    };
    topic(&words)
}
