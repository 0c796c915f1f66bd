//! Random flow graphs for if-conversion and speculation: acyclic regions of any shape, alone or as the body of a loop with
//! early exits. A block may divide by, load from or store to what is valid only if that block runs. The expected results
//! come from walking the graph here.

use crate::dice::Dice;
use std::fmt::Write;

const VARIABLES: usize = 3;
const WORDS: usize = 4;
/// The blocks after the region, each of which gives a result of its own.
const ENDS: usize = 3;

#[derive(Clone, Copy)]
enum Kind {
    Add,
    Multiply,
    Constant,
    Load,
    Store,
    Divide,
}

#[derive(Clone, Copy)]
struct Statement {
    kind: Kind,
    to: usize,
    from: usize,
    number: u32,
}

struct Block {
    statements: Vec<Statement>,
    /// A variable and a mask. The first successor follows if they have a bit in common.
    test: (usize, u32),
    successors: [usize; 2],
}

/// After the blocks comes the latch, and then the ends.
struct Graph {
    blocks: Vec<Block>,
    trips: u32,
}

impl Graph {
    fn random(dice: &mut Dice) -> Graph {
        use Kind::*;
        let count = dice.between(2, 7) as usize;
        let variable = |dice: &mut Dice| dice.below(VARIABLES as u32) as usize;
        let block = |index: usize| {
            let statement = |dice: &mut Dice| Statement {
                kind: dice.pick(&[Add, Add, Add, Multiply, Constant, Load, Load, Store, Store, Divide]),
                to: variable(dice),
                from: variable(dice),
                number: dice.below(100),
            };
            let statements = (0..dice.below(3)).map(|_| statement(dice)).collect();
            let mut successor = || match dice.one_in(7) {
                true => count + 1 + dice.below(ENDS as u32) as usize,
                false => count.min(index + dice.between(1, 3) as usize),
            };
            let (first, second) = (successor(), successor());
            let successors = [first, if dice.one_in(4) { first } else { second }];
            Block { statements, test: (variable(dice), 1 << dice.below(4)), successors }
        };
        Graph { blocks: (0..count).map(block).collect(), trips: dice.pick(&[1, 5]) }
    }

    fn run(&self, mut variables: [u32; VARIABLES], memory: &mut [u32; WORDS]) -> u32 {
        let (latch, mut at, mut trips) = (self.blocks.len(), 0, 0);
        while at <= latch {
            let Some(block) = self.blocks.get(at) else {
                trips += 1;
                at = if trips < self.trips { 0 } else { latch + 1 };
                continue;
            };
            for &Statement { kind, to, from, number } in &block.statements {
                let (old, other) = (variables[to], variables[from]);
                match kind {
                    Kind::Add => variables[to] = old.wrapping_add(other),
                    Kind::Multiply => variables[to] = other.wrapping_mul(number),
                    Kind::Constant => variables[to] = number,
                    Kind::Load => variables[to] = memory[other as usize % WORDS],
                    Kind::Store => memory[number as usize % WORDS] = other,
                    Kind::Divide => variables[to] = other / (number + 1),
                }
            }
            at = block.successors[usize::from(variables[block.test.0] & block.test.1 == 0)];
        }
        variables.iter().chain(&*memory).fold(at as u32, |sum, &part| sum.wrapping_mul(31).wrapping_add(part))
    }

    fn predecessors(&self, block: usize) -> Vec<usize> {
        let (latch, mut found) = (self.blocks.len(), Vec::new());
        for (index, from) in self.blocks.iter().enumerate() {
            let is_reached = || index == 0 || !self.predecessors(index).is_empty();
            found.extend((index < block && from.successors.contains(&block) && is_reached()).then_some(index));
        }
        found.extend((block == latch + 1 && !self.predecessors(latch).is_empty()).then_some(latch));
        found
    }

    fn write(&self, name: &str, text: &mut String) -> std::fmt::Result {
        let latch = self.blocks.len();
        let repeats = self.trips > 1 && !self.predecessors(latch).is_empty();
        writeln!(text, "function @{name}(%start0: i32, %start1: i32, %start2: i32) -> i32 {{\ngoto b0")?;
        for at in (0..=latch + ENDS).filter(|&at| at == 0 || !self.predecessors(at).is_empty()) {
            writeln!(text, "b{at}:")?;
            let predecessors = if at == 0 { Vec::from_iter(repeats.then_some(latch)) } else { self.predecessors(at) };
            let mut names: [_; VARIABLES] = std::array::from_fn(|variable| format!("%in{at}_{variable}"));
            for (variable, name) in names.iter().enumerate() {
                let sources = predecessors.iter().map(|from| format!("b{from}: %out{from}_{variable}"));
                let sources: Vec<_> = sources.chain((at == 0).then(|| format!("entry: %start{variable}"))).collect();
                writeln!(text, "{name}: i32 = phi {}", sources.join(", "))?;
            }
            if at == 0 {
                writeln!(
                    text,
                    "%trips: i32 = phi entry: 0{}",
                    if repeats { format!(", b{latch}: %next") } else { String::new() }
                )?;
            }
            if at < latch {
                self.write_statements(at, &mut names, text)?;
            }
            for (variable, name) in names.iter().enumerate() {
                writeln!(text, "%out{at}_{variable}: i32 = copy {name}")?;
            }
            match self.blocks.get(at) {
                Some(Block { successors: [first, second], .. }) if first == second => writeln!(text, "goto b{first}")?,
                Some(Block { test: (variable, mask), successors: [first, second], .. }) => {
                    writeln!(text, "%bit{at} = and {}, {mask}\n%test{at} = ne %bit{at}, 0", names[*variable])?;
                    writeln!(text, "branch %test{at}, b{first}, b{second}")?;
                }
                None if at > latch => {
                    writeln!(text, "%sum{at}: i32 = call @digest(i32 {at}, {})\nreturn %sum{at}", names.join(", "))?;
                }
                None if repeats => {
                    writeln!(
                        text,
                        "%next = add %trips, 1\n%more = lt %next, {}\nbranch %more, b0, b{}",
                        self.trips,
                        at + 1
                    )?;
                }
                None => writeln!(text, "goto b{}", at + 1)?,
            }
        }
        writeln!(text, "}}")
    }

    fn write_statements(&self, at: usize, names: &mut [String; VARIABLES], text: &mut String) -> std::fmt::Result {
        // One in this block, and zero if its predecessor goes the other way.
        match self.predecessors(at)[..] {
            [from] if self.blocks[from].successors[0] != self.blocks[from].successors[1] => {
                let shift = self.blocks[from].test.1.ilog2();
                let flip = u32::from(self.blocks[from].successors[1] == at);
                writeln!(text, "%side{at} = shru %bit{from}, {shift}\n%one{at} = xor %side{at}, {flip}")?;
            }
            _ => writeln!(text, "%one{at}: i32 = copy i32 1")?,
        }
        writeln!(text, "%valid{at} = ne %one{at}, 0\n%base{at} = select %valid{at}, @memory, ptr 0")?;
        for (index, &Statement { kind, to, from, number }) in self.blocks[at].statements.iter().enumerate() {
            let (new, old, other) = (format!("%v{at}_{index}"), &names[to], &names[from]);
            match kind {
                Kind::Add => writeln!(text, "{new} = add {old}, {other}")?,
                Kind::Multiply => writeln!(text, "{new} = mul {other}, {number}")?,
                Kind::Constant => writeln!(text, "{new}: i32 = copy i32 {number}")?,
                Kind::Load => {
                    writeln!(text, "{new}_word = and {other}, {}\n{new}_bytes = shl {new}_word, 2", WORDS - 1)?;
                    writeln!(text, "{new}_at = offset %base{at}, {new}_bytes\n{new}: i32 = load {new}_at")?;
                }
                Kind::Store => {
                    writeln!(
                        text,
                        "{new}_at = offset %base{at}, {}\nstore {new}_at, {other}",
                        4 * (number as usize % WORDS)
                    )?;
                    continue;
                }
                Kind::Divide => {
                    writeln!(text, "{new}_by = mul %one{at}, {}\n{new} = divu {other}, {new}_by", number + 1)?
                }
            }
            names[to] = new;
        }
        Ok(())
    }
}

/// A module of random functions, with what some calls of each give.
pub fn module() -> String {
    let mut text = format!("fascine 1\ndata @memory [size {}, align 4]\n", 4 * WORDS);
    text += "function @digest(%s0: i32, %p0: i32, %p1: i32, %p2: i32) -> i32 {\n";
    for part in 0..VARIABLES + WORDS {
        if let Some(word) = part.checked_sub(VARIABLES) {
            writeln!(text, "%at{part} = offset @memory, {}\n%p{part}: i32 = load %at{part}", 4 * word).unwrap();
        }
        writeln!(text, "%m{part} = mul %s{part}, 31\n%s{} = add %m{part}, %p{part}", part + 1).unwrap();
    }
    writeln!(text, "return %s{}\n}}", VARIABLES + WORDS).unwrap();
    let (mut dice, mut memory) = (Dice(1), [0; WORDS]);
    for number in 0..60 {
        let graph = Graph::random(&mut dice);
        graph.write(&format!("f{number}"), &mut text).unwrap();
        for _ in 0..5 {
            let [a, b, c] = [(); VARIABLES].map(|()| dice.below(1000));
            let result = graph.run([a, b, c], &mut memory) as i32;
            writeln!(text, "; @f{number}(i32 {a}, i32 {b}, i32 {c}) gives {result}").unwrap();
        }
    }
    text
}
