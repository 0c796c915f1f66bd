//! Random C types, each as C text and as the library's description.

use crate::dice::Dice;
use fascine::{CType, Param, Target, Type};
use std::fmt::Write;

#[derive(Clone)]
pub struct Shape {
    /// Its name in C.
    pub name: String,
    pub ty: CType,
    /// What it is, if it is a scalar.
    pub scalar: Option<Type>,
    /// The scalars that hold its value: what follows a variable's name to reach each, and its C type.
    pub leaves: Vec<(String, &'static str)>,
}

pub struct Shapes<'a> {
    pub dice: Dice,
    pub target: &'a Target,
    /// LLVM's passing of `__int128` has changed between versions.
    pub has_int128: bool,
    pub declarations: String,
    pub count: usize,
}

impl Shapes<'_> {
    pub fn below(&mut self, bound: usize) -> usize {
        self.dice.below(bound as u32) as usize
    }

    /// An unnamed argument is never narrower than `int` or `double`.
    pub fn scalar(&mut self, is_promoted: bool) -> Shape {
        let plain = |name, ty: Type| (name, ty, Param::from(ty));
        let mut all = vec![plain("int", Type::I32), plain("long long", Type::I64), plain("pointer", Type::Ptr)];
        all.extend([plain("double", Type::F64); 2]);
        if self.target.pointer_bits() == 64 {
            all.extend([
                plain("long double", Type::F80),
                plain("vector8", Type::F64),
                ("vector16", Type::I128, Param::vector()),
            ]);
        }
        all.extend(self.has_int128.then(|| plain("__int128", Type::I128)));
        if !is_promoted {
            all.extend([
                ("signed char", Type::I8, Param::signed(Type::I8)),
                ("unsigned short", Type::I16, Param::unsigned(Type::I16)),
            ]);
            all.extend([plain("float", Type::F32); 3]);
        }
        let (name, ty, param) = self.dice.pick(&all);
        Shape {
            name: name.into(),
            ty: CType::scalar(self.target, param),
            scalar: Some(ty),
            leaves: vec![(String::new(), name)],
        }
    }

    pub fn any(&mut self, depth: u32, is_promoted: bool) -> Shape {
        if depth == 0 || self.dice.one_in(3) {
            return self.scalar(is_promoted);
        }
        let (is_union, mut body, mut fields, mut leaves) = (self.dice.one_in(5), String::new(), Vec::new(), Vec::new());
        let kept = self.below(2);
        for index in 0..self.dice.pick(&[1, 2, 2, 2, 3]).max(if is_union { 2 } else { 1 }) {
            let field = if self.dice.one_in(3) { self.any(depth - 1, false) } else { self.scalar(false) };
            let length = self.dice.one_in(5).then(|| 1 + self.below(3));
            let subscript = |number: Option<usize>| number.map_or(String::new(), |number| format!("[{number}]"));
            write!(body, "{} m{index}{}; ", field.name, subscript(length)).unwrap();
            for element in (0..length.unwrap_or(1)).filter(|_| !is_union || index == kept) {
                let path = format!(".m{index}{}", subscript(length.map(|_| element)));
                leaves.extend(field.leaves.iter().map(|(rest, name)| (format!("{path}{rest}"), *name)));
            }
            fields.push(length.map_or(field.ty.clone(), |length| CType::array(&field.ty, length as u64)));
        }
        let (attribute, ty) = match self.below(10) {
            _ if is_union => (String::new(), CType::union(&fields)),
            // Compilers disagree on a misaligned scalar in a later element of an array, so only a whole argument is packed.
            0 if depth == 2 && !body.contains('[') => ("packed".into(), CType::packed(&fields)),
            1 if !is_promoted => {
                let align = self.dice.pick(&[32, 64]);
                (format!("aligned({align})"), CType::structure(&fields).aligned(align))
            }
            _ => (String::new(), CType::structure(&fields)),
        };
        self.count += 1;
        let (name, keyword) = (format!("type{}", self.count), if is_union { "union" } else { "struct" });
        writeln!(self.declarations, "typedef {keyword} __attribute__(({attribute})) {{ {body}}} {name};").unwrap();
        let agrees = format!("sizeof({name}) == {} && _Alignof({name}) == {}", ty.size(), ty.align());
        writeln!(self.declarations, "_Static_assert({agrees}, \"layout\");").unwrap();
        Shape { name, ty, scalar: None, leaves }
    }
}
