//! The machines that the `--vary` options stand for.

use crate::arguments::Build;
use crate::diagnostic::{Failure, Result};

const MOST_MACHINES: usize = 10_000;
/// Not a key of a machine file: it varies the base, as `--machine` gives it.
const BASE: &str = "machine";

pub struct Family {
    /// Each key, and its values.
    axes: Vec<(String, Vec<String>)>,
    /// The axis that stands for a machine's cost, if that is not the size of its code.
    against: Option<usize>,
}

pub struct Member {
    pub values: Vec<String>,
    pub build: Build,
    pub cost: Option<u64>,
}

impl Family {
    pub fn new(variations: &[String], against: Option<&str>) -> Result<Family> {
        let mut axes: Vec<(String, Vec<String>)> = Vec::new();
        for variation in variations {
            let malformed = || Failure::new(format!("--vary takes KEY=A,B,... or KEY=LOW..HIGH, not `{variation}`"));
            let (key, list) = variation.split_once('=').ok_or_else(malformed)?;
            let values: Vec<String> = list.split(',').flat_map(expanded).take(MOST_MACHINES + 1).collect();
            if values.is_empty() || values.iter().any(String::is_empty) {
                return Err(malformed());
            }
            axes.retain(|axis| axis.0 != key.trim());
            axes.push((key.trim().to_owned(), values));
        }
        if axes.iter().fold(1, |count: usize, axis| count.saturating_mul(axis.1.len())) > MOST_MACHINES {
            return Err(Failure::new(format!("these values make more than {MOST_MACHINES} machines")));
        }
        let numeric_axis = |key: &str| {
            let found = axes.iter().position(|axis| axis.0 == key && axis.1.iter().all(|it| it.parse::<u64>().is_ok()));
            found.ok_or_else(|| Failure::new(format!("--against takes a key that --vary gives numbers, not `{key}`")))
        };
        Ok(Family { against: against.map(numeric_axis).transpose()?, axes })
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.axes.iter().map(|axis| &*axis.0)
    }

    /// What the cost of a machine is.
    pub fn cost_name(&self) -> &str {
        self.against.map_or("code size in bytes", |axis| &self.axes[axis].0)
    }

    /// The last key changes fastest.
    pub fn members(&self, common: &Build) -> Vec<Member> {
        let build = Build { jobs: None, print_after: None, stats: None, ..common.clone() };
        let mut members = vec![Member { values: Vec::new(), build, cost: None }];
        for (axis, (key, values)) in self.axes.iter().enumerate() {
            let with = |member: &Member, value: &String| {
                let mut build = member.build.clone();
                match key == BASE {
                    true => build.machine = Some(value.clone()),
                    false => build.settings.push(format!("{key}={value}")),
                }
                let cost = if self.against == Some(axis) { value.parse().ok() } else { member.cost };
                Member { values: member.values.iter().chain([value]).cloned().collect(), build, cost }
            };
            members = members.iter().flat_map(|member| values.iter().map(|value| with(member, value))).collect();
        }
        members
    }
}

/// The numbers of `LOW..HIGH`, both included, or else the one value.
fn expanded(value: &str) -> Vec<String> {
    let bounds = |(low, high): (&str, &str)| Some(low.parse::<u64>().ok()?..=high.parse().ok()?);
    match value.trim().split_once("..").and_then(bounds) {
        Some(range) => range.take(MOST_MACHINES + 1).map(|number| number.to_string()).collect(),
        None => vec![value.trim().to_owned()],
    }
}
