//! The linker: choose the objects and each name's definition, lay out the sections, patch the fields.

use crate::object::{
    Binding, IMAGE_LIMIT, IMAGE_START, Object, PerSection, Program, Section, SectionId, Symbol, guards,
};
use fascine_isa::vliw::encoding::STOP;
use rustc_hash::{FxHashMap, FxHashSet};

const ENTRY: &str = "_start";
/// The heap suits any type from its first byte.
const HEAP_ALIGNMENT: u64 = 16;
/// Each of these costs a search for the function that uses the name.
const MOST_UNDEFINED_SHOWN: usize = 20;

/// Why objects do not make a program: a line for each cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", .0.join("\n"))]
pub struct LinkError(Vec<String>);

/// Joins all of `objects` and the members of `library` that they need. The program starts at `_start`.
///
/// A definition in `objects` hides one in the library, and otherwise a global definition hides a weak one. A weak
/// reference pulls in no member, and is zero if nothing defines it.
pub fn link(objects: &[Object], library: &[Object]) -> Result<Program, LinkError> {
    let Choice { objects, definitions, .. } = choose(objects, library)?;
    let no_entry = || LinkError(vec![format!("nothing defines `{ENTRY}`, where a program starts")]);
    let first = objects.first().ok_or_else(no_entry)?;
    if let Some(other) = objects.iter().find(|other| guards(&other.machine) != guards(&first.machine)) {
        let describe = |object: &Object| format!("{} has {} as guards", object.name, guards(&object.machine));
        let (first, other) = (describe(first), describe(other));
        return Err(LinkError(vec![format!("{first}, but {other}: build both for one machine")]));
    }
    let richest = objects.iter().max_by_key(|object| object.machine.instructions.len()).unwrap_or(first);
    for object in &objects {
        if let Some(lacking) = object.machine.instruction_lacking_in(&richest.machine) {
            let (ours, theirs) = (&object.name, &richest.name);
            let cause =
                format!("{ours} has `{lacking}` where {theirs} has another instruction: build both for one machine");
            return Err(LinkError(vec![cause]));
        }
    }
    let mut image = Object::new(&first.name, &first.machine);
    image.machine.instructions.clone_from(&richest.machine.instructions);
    let offsets = lay_out(&objects, &mut image)?;

    for (index, object) in objects.iter().enumerate() {
        let is_kept = |symbol: &&Symbol| match symbol.binding {
            Binding::Local => !symbol.is_temporary(),
            _ => definitions.get(&*symbol.name).is_some_and(|chosen| chosen.object == index),
        };
        let moved = |symbol: &Symbol| {
            let place = symbol.place.map(|(id, offset)| (id, offsets[index][id].wrapping_add(offset)));
            Symbol { place, ..symbol.clone() }
        };
        image.symbols.extend(object.symbols.iter().filter(is_kept).map(moved));
        image.source_map.append(&object.source_map, offsets[index][SectionId::Text], object.code_size());
    }
    let bounds = bounds(&image).filter(|symbol| !definitions.contains_key(&*symbol.name)).collect::<Vec<_>>();
    image.symbols.extend(bounds);
    image.symbols.sort_by_key(|symbol| symbol.binding != Binding::Local);

    let mut patcher = Patcher::new(&image.symbols, &mut image.sections);
    for (object, offsets) in objects.iter().zip(&offsets) {
        patcher.patch(object, offsets);
    }
    let entry = patcher.finish()?.ok_or_else(no_entry)?;
    Ok(Program { image, entry })
}

#[derive(Default)]
struct Choice<'a> {
    objects: Vec<&'a Object>,
    definitions: FxHashMap<&'a str, Definition>,
    duplicates: Vec<String>,
}

#[derive(Clone, Copy)]
struct Definition {
    object: usize,
    /// The lowest wins, and of two weak ones the first.
    rank: (Origin, IsWeak),
}

type IsWeak = bool;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Origin {
    Program,
    Library,
}

fn exports(object: &Object) -> impl Iterator<Item = &Symbol> {
    object.symbols.iter().filter(|symbol| symbol.binding != Binding::Local && symbol.place.is_some())
}

fn choose<'a>(objects: &'a [Object], library: &'a [Object]) -> Result<Choice<'a>, LinkError> {
    let mut members = FxHashMap::default();
    for member in library.iter().rev() {
        members.extend(exports(member).map(|symbol| (&*symbol.name, member)));
    }
    let mut choice = Choice::default();
    objects.iter().for_each(|object| choice.add(object, Origin::Program));
    let need = |choice: &mut Choice<'a>, name: &str| {
        if let Some(member) = members.get(name).filter(|_| !choice.definitions.contains_key(name)) {
            choice.add(member, Origin::Library);
        }
    };
    need(&mut choice, ENTRY);
    let mut next = 0;
    while let Some(&object) = choice.objects.get(next) {
        for symbol in object.symbols.iter().filter(|symbol| symbol.binding == Binding::Global) {
            need(&mut choice, &symbol.name);
        }
        next += 1;
    }
    if choice.duplicates.is_empty() { Ok(choice) } else { Err(LinkError(choice.duplicates)) }
}

impl<'a> Choice<'a> {
    fn add(&mut self, object: &'a Object, origin: Origin) {
        let index = self.objects.len();
        self.objects.push(object);
        for symbol in exports(object) {
            let new = Definition { object: index, rank: (origin, symbol.binding == Binding::Weak) };
            let old = self.definitions.entry(&symbol.name).or_insert(new);
            if new.rank < old.rank {
                *old = new;
            } else if old.object != index && old.rank == new.rank && symbol.binding != Binding::Weak {
                let first = &self.objects[old.object].name;
                self.duplicates.push(format!("`{}` is defined in both {first} and {}", symbol.name, object.name));
            }
        }
    }
}

/// Fills the image's sections, and gives where each object's part of each starts in it.
fn lay_out(objects: &[&Object], image: &mut Object) -> Result<Vec<PerSection<u32>>, LinkError> {
    let mut offsets = vec![PerSection::default(); objects.len()];
    let mut end = u64::from(IMAGE_START);
    for id in SectionId::ALL {
        let section = &mut image.sections[id];
        section.alignment = objects.iter().map(|object| object.sections[id].alignment).fold(4, u32::max);
        let start = end.next_multiple_of(section.alignment.into());
        end = start;
        for (object, offsets) in objects.iter().zip(&mut offsets) {
            let part = &object.sections[id];
            let offset = end.next_multiple_of(part.alignment.into()) - start;
            end = start + offset + u64::from(part.size);
            if end > IMAGE_LIMIT.into() {
                let (name, limit) = (id.name(), IMAGE_LIMIT >> 20);
                return Err(LinkError(vec![format!("`{name}` of {} ends beyond {limit} MiB", object.name)]));
            }
            offsets[id] = offset as u32;
            while id == SectionId::Text && section.bytes.len() < offset {
                // Between functions, each word is a bundle that traps.
                section.bytes.push(&STOP.to_le_bytes()[section.bytes.len() as usize % 4..]);
            }
            if id != SectionId::Bss {
                section.bytes.pad_to(offset);
                section.bytes.append(&part.bytes);
            }
        }
        if id == SectionId::Bss {
            end = end.next_multiple_of(HEAP_ALIGNMENT);
        }
        (section.address, section.size) = (start as u32, (end - start) as u32);
    }
    Ok(offsets)
}

/// The symbols that the linker defines.
fn bounds(image: &Object) -> impl Iterator<Item = Symbol> {
    use SectionId::{Bss, FiniArray, InitArray};
    let end = |id| (id, image.sections[id].size);
    let places = [
        ("__init_array_start", (InitArray, 0)),
        ("__init_array_end", end(InitArray)),
        ("__fini_array_start", (FiniArray, 0)),
        ("__fini_array_end", end(FiniArray)),
        ("__heap_start", end(Bss)),
    ];
    places.into_iter().map(|(name, place)| Symbol {
        name: name.to_owned(),
        binding: Binding::Global,
        place: Some(place),
        ..Symbol::default()
    })
}

struct Patcher<'a> {
    sections: &'a mut PerSection<Section>,
    globals: FxHashMap<&'a str, u32>,
    undefined: FxHashSet<&'a str>,
    errors: Vec<String>,
}

impl<'a> Patcher<'a> {
    fn new(symbols: &'a [Symbol], sections: &'a mut PerSection<Section>) -> Patcher<'a> {
        let globals = symbols.iter().filter(|symbol| symbol.binding != Binding::Local).filter_map(|symbol| {
            let (id, offset) = symbol.place?;
            Some((&*symbol.name, sections[id].address.wrapping_add(offset)))
        });
        Patcher { globals: globals.collect(), sections, undefined: FxHashSet::default(), errors: Vec::new() }
    }

    fn patch(&mut self, object: &'a Object, offsets: &PerSection<u32>) {
        let address = |symbol: &Symbol| match (symbol.binding, symbol.place) {
            (Binding::Local, Some((id, offset))) => {
                Some((self.sections[id].address + offsets[id]).wrapping_add(offset))
            }
            (binding, _) => self.globals.get(&*symbol.name).copied().or((binding == Binding::Weak).then_some(0)),
        };
        let addresses: Vec<_> = object.symbols.iter().map(address).collect();
        for id in SectionId::ALL {
            let section = &mut self.sections[id];
            for relocation in &object.sections[id].relocations {
                let name = &*object.symbols[relocation.symbol].name;
                let user = || match object.symbol_at(id, relocation.offset) {
                    Some(symbol) => format!("`{}` in {}", symbol.name, object.name),
                    None => object.name.clone(),
                };
                let Some(address) = addresses[relocation.symbol] else {
                    if self.undefined.insert(name) && self.undefined.len() <= MOST_UNDEFINED_SHOWN {
                        self.errors.push(format!("`{name}` is undefined, and {} uses it", user()));
                    }
                    continue;
                };
                if relocation.apply(section, offsets[id], address).is_none() && self.errors.is_empty() {
                    self.errors.push(format!("{} cannot jump to `{name}`: it is too far away or misaligned", user()));
                }
            }
        }
    }

    /// The entry's address, if it is defined.
    fn finish(mut self) -> Result<Option<u32>, LinkError> {
        if let more @ 1.. = self.undefined.len().saturating_sub(MOST_UNDEFINED_SHOWN) {
            self.errors.push(format!("{more} more symbols are undefined"));
        }
        if self.errors.is_empty() { Ok(self.globals.get(ENTRY).copied()) } else { Err(LinkError(self.errors)) }
    }
}
