//! A program's way through the passes: straight on, or first by a detour of single passes with the text in between.
//!
//! A detour needs nothing of the compiler that a user does not have: a function compiles on from the stage that its text
//! gives, so a step is a compilation that stops after one pass and leaves out the others of that stage.

use crate::bench::Checked;
use crate::coverage::Tally;
use crate::dice::Dice;
use crate::{any_options, any_passes};
use fascine::table::PASSES;
use fascine::{Compiled, Level, Module, Options, Target, compile};

pub struct Route {
    detour: Vec<Step>,
    /// For the rest of the way.
    options: Options,
    /// The detour, and the flags of the command that stand for the options.
    pub description: String,
}

/// A row of the table of passes.
#[derive(Clone, Copy)]
struct Step {
    row: usize,
    pass: &'static str,
}

impl Step {
    fn is_optional(&self) -> bool {
        Options::new().disable(self.pass).is_ok()
    }
}

/// For each stage its optional passes, and last the one that leaves it.
fn stages() -> Vec<Vec<Step>> {
    let steps: Vec<Step> = Options::passes().enumerate().map(|(row, pass)| Step { row, pass }).collect();
    steps.split_inclusive(|step| !step.is_optional()).map(<[Step]>::to_vec).collect()
}

impl Route {
    pub fn straight((options, description): (Options, String)) -> Route {
        Route { detour: Vec::new(), options, description }
    }

    /// Any level and choice of passes, in their usual order.
    pub fn any_straight(dice: &mut Dice) -> Route {
        Route::straight(any_options(dice))
    }

    /// Passes that are repeated and out of order. Half of the detours end early, and the rest of the way then starts
    /// over with the stage that they have reached.
    pub fn any_detour(dice: &mut Dice) -> Route {
        let mut detour = Vec::new();
        for mut optional in stages() {
            let required = optional.pop();
            let count = optional.len() as u32;
            if dice.one_in(3) {
                (1..count).for_each(|last| optional.swap(last as usize, dice.between(0, last) as usize));
            }
            let rarity = dice.pick(&[1, 3]);
            for step in optional.clone() {
                if dice.one_in(rarity) {
                    optional.insert(dice.between(0, optional.len() as u32) as usize, step);
                }
            }
            detour.extend(optional.into_iter().chain(required));
        }
        if dice.one_in(2) {
            detour.truncate(dice.below(detour.len() as u32) as usize);
        }
        Route::after(detour, any_passes(dice, Level::O2))
    }

    /// These optional passes and no others.
    pub fn only(passes: &[&str]) -> Route {
        let mut detour = stages().concat();
        detour.retain(|step| !step.is_optional() || passes.contains(&step.pass));
        Route::after(detour, (Options::new().verify(true).threads(1), String::new()))
    }

    fn after(detour: Vec<Step>, (options, flags): (Options, String)) -> Route {
        let passes: Vec<&str> = detour.iter().map(|step| step.pass).collect();
        Route { detour, options, description: format!("after {}: {flags}", passes.join(" ")) }
    }

    pub fn compile(&self, mut module: Module, target: &Target, tally: &Tally) -> Checked<Compiled> {
        let mut before = if self.detour.is_empty() { String::new() } else { module.print(target) };
        for (number, step) in self.detour.iter().enumerate() {
            let located = |error| format!("step {number}, `{}`: {error}", step.pass);
            let options = options_for(*step)?;
            if PASSES[step.row].follows.or(PASSES[step.row].part_of).is_some() {
                // It cannot run alone, and gets no credit for what the others do.
                let others = compile(module.clone(), target, &options.clone().disable(step.pass)?);
                before = others.map_err(located)?.module().print(target);
            }
            let compiled = compile(module, target, &options).map_err(located)?;
            let after = compiled.module().print(target);
            tally.add_techniques(compiled.statistics());
            tally.add_run(step.pass, without_comments(&after).ne(without_comments(&before)));
            module = Module::parse(&after, target).map_err(located)?;
            before = after;
        }
        let compiled = compile(module, target, &self.options)?;
        tally.add_techniques(compiled.statistics());
        Ok(compiled)
    }
}

fn options_for(step: Step) -> Checked<Options> {
    let stage = stages().into_iter().find(|stage| stage.iter().any(|other| other.row == step.row));
    let stage = stage.expect("every pass has a stage");
    // Only the first stage has a pass that needs more.
    let level = if stage[0].row == 0 { Level::O3 } else { Level::O2 };
    let mut options = Options::new().level(level).verify(true).threads(1).stop_after(step.pass)?;
    let needed = [Some(step.pass), PASSES[step.row].follows, PASSES[step.row].part_of];
    for other in stage.iter().filter(|other| other.is_optional() && !needed.contains(&Some(other.pass))) {
        options = options.disable(other.pass)?;
    }
    Ok(options)
}

/// A loop's report is a comment, which the text loses when it is read.
fn without_comments(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter_map(|line| line.split(';').next()).map(str::trim).filter(|code| !code.is_empty())
}
