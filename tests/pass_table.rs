//! The table of passes tells the truth, and the manual shows it. To bring the manual's tables up to date:
//!
//!     UPDATE_GOLDENFILES=1 cargo test --test pass_table

use fascine::table::{Machines, ORDER, PASSES, Pass};
use fascine::vliw::Machine;
use fascine::{Module, Options, Target, compile};
use goldenfile::Mint;
use std::io::Write;
use std::path::Path;

/// The names of version 0.1.
const RELEASED: &str = "promote-slots points-to alias memory sibling-calls assume ration-loops legalize lower \
    overlap-test simd flatten scalar-replace reassociate hoist-loads reduce-strength select constants ranges copies \
    hoist number-values dead-code control-flow if-convert unroll hardware-loops exit-values post-increment spill-early \
    speculate sink-steps leave-ssa pipeline schedule allocate merge-tails frame layout bundle";

/// The product is invariant, the branch can be converted, and `%three` is a constant only through a φ-function.
const PROGRAM: &str = "fascine 1
function @f(%p: ptr, %a: i32, %b: i32, %n: i32) -> i32 {
entry:
    goto loop
loop:
    %i: i32 = phi entry: 0, join: %next
    %three: i32 = phi entry: 3, join: %same
    %product = mul %a, %b
    %at = offset %p, %i
    %x: i32 = load %at
    %is_less = lt %x, %product
    branch %is_less, raise, join
raise:
    %raised = add %x, %three
    goto join
join:
    %y: i32 = phi loop: %x, raise: %raised
    store %at, %y
    %same = and %three, 7
    %next = add %i, 4
    %more = lt %next, %n
    branch %more, loop, done
done:
    return %y
}";

fn targets() -> [Target; 3] {
    [Target::vliw(&Machine::default()), Target::x86_64(), Target::hexagon()]
}

fn compiled(target: &Target, options: Options) -> fascine::Compiled {
    compile(Module::parse(PROGRAM, target).unwrap(), target, &options.verify(true)).unwrap()
}

fn position(name: &str) -> usize {
    PASSES.iter().position(|pass| pass.name == name).unwrap_or_else(|| panic!("no pass is named `{name}`"))
}

#[test]
fn names_are_unique_and_stages_follow_each_other() {
    for (row, pass) in PASSES.iter().enumerate() {
        assert_eq!(position(pass.name), row);
        assert!(row == 0 || PASSES[row - 1].stages()[1] == pass.stages()[0], "{}", pass.name);
        for named in pass.part_of.into_iter().chain(pass.gives_way_to) {
            assert!(!PASSES[position(named)].is_required, "{named}");
        }
        // The driver remembers only the last pass that left work.
        if let Some(leader) = pass.follows {
            assert!(position(leader) < row);
            assert!(PASSES[position(leader) + 1..row].iter().all(|between| between.follows == Some(leader)));
        }
    }
}

#[test]
fn the_order_keeps_its_rules() {
    for (earlier, later, reason) in ORDER {
        assert!(position(earlier) < position(later), "`{earlier}` must come before `{later}`: {reason}");
    }
}

#[test]
fn every_released_name_works_in_every_option() {
    let required = ["legalize", "lower", "select", "leave-ssa", "allocate", "frame", "layout", "bundle"];
    for name in RELEASED.split_whitespace() {
        let options = Options::new().level(fascine::Level::O3).print_after(name).unwrap().stop_after(name).unwrap();
        let compiled = compiled(&targets()[0], options);
        assert!(compiled.dumps().starts_with(&format!("; after {name}\n")), "{name}");
        assert!(compiled.statistics().passes.iter().any(|timed| timed.0 == name), "{name}");
        assert_eq!(Options::new().disable(name).is_err(), required.contains(&name), "{name}");
    }
    let both = compiled(&targets()[0], Options::new().print_after("hardware-loops").unwrap());
    assert_eq!(both.dumps().matches("; after ").count(), 2);
}

#[test]
fn stopping_after_a_pass_shows_what_printing_after_it_does() {
    for target in targets() {
        let all = Options::new().level(fascine::Level::O3).print_after("all").unwrap();
        let whole = compiled(&target, all.clone());
        for pass in Options::passes() {
            let stopped = compiled(&target, all.clone().stop_after(pass).unwrap());
            assert!(whole.dumps().starts_with(stopped.dumps()), "{pass} on {target:?}");
        }
    }
}

#[test]
fn a_disabled_pass_runs_nowhere() {
    let target = &targets()[0];
    let is_hoisted = |options: Options| {
        let text = compiled(target, options.stop_after("absorb-selects").unwrap()).module().print(target);
        text.find("mul").unwrap() < text.find("phi").unwrap()
    };
    assert!(is_hoisted(Options::new()));
    assert!(!is_hoisted(Options::new().disable("hoist").unwrap()));
}

fn conditions(pass: &Pass) -> String {
    let machines = match pass.machines {
        Machines::All => None,
        Machines::InOrder => Some("in-order cores"),
        Machines::Predicting => Some("cores that predict branches"),
        Machines::Unpredicted => Some("cores that do not predict"),
        Machines::Guessing => Some("cores that gain from guesses"),
        Machines::CheapPairs => Some("cores with flags or dual jumps"),
        Machines::FreeJumps => Some("cores whose jumps are free"),
        Machines::Packing => Some("cores with packed rows"),
        Machines::Counting => Some("cores that count down"),
        Machines::Looping => Some("cores with hardware loops"),
        Machines::Stepping => Some("cores that step addresses"),
    };
    let conditions = [
        machines.map(str::to_owned),
        pass.follows.map(|name| format!("what `{name}` changed")),
        pass.part_of.map(|name| format!("off with `{name}`")),
        pass.gives_way_to.map(|name| format!("unless `{name}` runs")),
    ];
    conditions.into_iter().flatten().collect::<Vec<_>>().join("; ")
}

/// Puts new rows under a table's heading.
fn with_rows(page: &str, heading: &str, rows: impl Iterator<Item = String>) -> String {
    let (before, table) = page.split_once(heading).unwrap();
    let head: String = table.split_inclusive('\n').take(2).collect();
    format!("{before}{heading}{head}{}{}", rows.collect::<String>(), &table[table.find("\n\n").unwrap() + 1..])
}

/// The first three columns come from the table, and the others stay as the page has them.
#[test]
fn the_manual_shows_the_table() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = std::fs::read_to_string(root.join("docs/passes.md")).unwrap();
    let row = |pass: &Pass| {
        let name = pass.name;
        let line = page.lines().find(|line| line.starts_with(&format!("| `{name}` |")));
        let cells: Vec<&str> = line.unwrap_or_else(|| panic!("the page lacks `{name}`")).split('|').collect();
        let source = cells[5].trim().trim_matches('`');
        assert!(root.join("codegen/src").join(source).exists(), "`{name}` is not in {source}");
        let runs = match pass.stages() {
            _ if !pass.is_required => format!("`-{:?}`", pass.level),
            [needs, gives] if needs == gives => "always".to_owned(),
            [_, gives] => format!("gives `{gives}`"),
        };
        format!("| `{name}` | {runs} | {} |{}\n", conditions(pass), cells[4..].join("|")).replace("|  |", "| |")
    };
    let rule = |(earlier, later, reason): &(&str, &str, &str)| format!("| `{earlier}` | `{later}` | {reason} |\n");
    let new = with_rows(&page, "| Pass | Runs |", PASSES.iter().map(row));
    let new = with_rows(&new, "| First | Then |", ORDER.iter().map(rule));
    Mint::new(root.join("docs")).new_goldenfile("passes.md").unwrap().write_all(new.as_bytes()).unwrap();
}
