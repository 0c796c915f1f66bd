//! Calls of functions, intrinsics and empty inline assembly.

use super::{FunctionReader, Operand, add_parts};
use crate::attributes::{self, Passing};
use crate::emit::{Emit, Parts};
use crate::error::{Result, fail};
use crate::intrinsics;
use crate::lexer::Name;
use crate::types::{Kind, Ty};
use fascine_codegen::{Access, Ordering, Signature, Type, Value};
use smallvec::SmallVec;

pub(crate) type Arguments = SmallVec<[(Operand, Passing); 4]>;

impl FunctionReader<'_, '_> {
    /// `marker` is the instruction's first word.
    pub(super) fn call(&mut self, marker: &str) -> Result<Operand> {
        attributes::prefix(self.text)?;
        let result_passing = Passing::read(self.text, self.types)?;
        let written = self.ty()?;
        let (ty, named) = match self.types.kind(written) {
            Some(&Kind::Function { result, named }) => (result, named),
            _ => (written, None),
        };
        if self.text.eat_word("asm") {
            return self.inline_assembly(ty);
        }
        let mut ahead = *self.text;
        let direct = if ahead.peek() == b'@' { Some(ahead.name(b'@')?) } else { None };
        if let Some(Name::Text(name)) = direct
            && let Some(name) = name.strip_prefix("llvm.")
        {
            *self.text = ahead;
            return self.call_intrinsic(name, ty);
        }

        let callee = self.scalar(Type::Ptr)?;
        let arguments = self.arguments()?;
        let mut signature = Signature::new();
        if self.call_attributes()? || direct.is_some_and(|name| self.lookahead.twice_functions.contains(&name)) {
            signature = signature.returns_twice();
        }
        signature = match marker {
            "tail" => signature.may_be_tail_call(),
            "musttail" => signature.tail_call(),
            _ => signature,
        };
        add_parts(&mut signature, Signature::result, self.types, ty, result_passing)?;
        let Some((named_arguments, unnamed)) = arguments.split_at_checked(named.unwrap_or(arguments.len())) else {
            fail!("this call has too few arguments");
        };
        let mut values = SmallVec::<[Value; 8]>::new();
        for (argument, passing) in named_arguments {
            add_parts(&mut signature, Signature::param, self.types, argument.ty, *passing)?;
            values.extend(self.packed(argument)?);
        }
        if named.is_some() {
            signature = signature.variadic();
        }
        for (argument, passing) in unnamed {
            if self.types.target.pointer_bits == 32 && matches!(self.types.kind(argument.ty), Some(Kind::Vector(..))) {
                for word in self.image_in_words(argument)? {
                    signature = signature.param(self.builder.type_of(word));
                    values.push(word);
                }
            } else {
                add_parts(&mut signature, Signature::param, self.types, argument.ty, *passing)?;
                values.extend(self.packed(argument)?);
            }
        }
        let results = self.builder.call(callee, &signature, &values);
        if marker == "musttail" {
            // Nothing may come between the call and its return, so the written one goes in a block that nothing reaches.
            self.builder.ret(&results);
            let rest = self.builder.block();
            self.builder.switch_to(rest);
        }
        let mut results = results.into_iter();
        self.unpacked(ty, |_| results.next().expect("the signature has a result for each piece"))
    }

    /// On 32 bits the callee finds an unnamed vector by its image in memory, so its lanes must not get a slot each.
    fn image_in_words(&mut self, argument: &Operand) -> Result<Parts> {
        let size = self.types.layout(argument.ty)?.size as usize;
        let word = if size > 4 { Type::I64 } else { Type::I32 };
        Ok(self.builder.repack(&argument.parts, size.div_ceil(8), word))
    }

    fn arguments(&mut self) -> Result<Arguments> {
        let mut arguments = Arguments::new();
        self.text.expect(b'(')?;
        while self.text.next_item(arguments.len(), b')')? {
            if self.text.peek() == b'.' {
                fail!("a `musttail` call that forwards `...` is not supported");
            }
            let ty = self.ty()?;
            let passing = Passing::read(self.text, self.types)?;
            arguments.push((Operand { ty, parts: self.value(ty)? }, passing));
        }
        Ok(arguments)
    }

    /// Takes what follows the arguments, and gives whether the call can return twice.
    fn call_attributes(&mut self) -> Result<bool> {
        let returns_twice = attributes::function_attributes(self.text, &self.lookahead.twice_groups)?;
        if self.text.eat(b'[') {
            fail!("the operand bundle `{}` is not supported", self.text.string()?);
        }
        Ok(returns_twice)
    }

    fn call_intrinsic(&mut self, name: &str, ty: Ty) -> Result<Operand> {
        let Some(intrinsic) = intrinsics::find(name) else { fail!("the intrinsic `llvm.{name}` is not supported") };
        if intrinsic.is_ignored() {
            let mut ahead = *self.text;
            if name == "assume" && ahead.eat(b'(') && ahead.eat_word("i1") && ahead.peek() == b'%' {
                let before = std::mem::replace(self.text, ahead);
                let condition = self.scalar(Type::I1)?;
                self.builder.assume(condition);
                *self.text = before;
            }
            self.text.skip_arguments()?;
            attributes::function_attributes(self.text, &[])?;
            if self.text.peek() == b'[' {
                self.text.skip()?;
            }
            let mut parts = Parts::new();
            self.types.for_each_part(ty, |part| parts.push(self.builder.constant(part, 0)))?;
            return Ok(Operand { ty, parts });
        }
        let arguments = self.arguments()?;
        self.call_attributes()?;
        let expanded = intrinsic.expand(self, ty, &arguments)?;
        // The expansions trust the declared types only so far as not to panic.
        let (mut count, mut agree) = (0, true);
        self.types.for_each_part(ty, |part| {
            let found = expanded.as_ref().and_then(|parts| parts.get(count));
            agree &= found.is_some_and(|&found| self.builder.type_of(found) == part);
            count += 1;
        })?;
        match expanded {
            Some(parts) if agree && parts.len() == count => Ok(Operand { ty, parts }),
            _ => fail!("the intrinsic `llvm.{name}` does not have these argument and result types"),
        }
    }

    /// Takes assembly with no instructions: a barrier to the compiler, whose outputs are the inputs tied to them.
    fn inline_assembly(&mut self, ty: Ty) -> Result<Operand> {
        while !self.text.word().is_empty() {}
        if !self.text.string()?.trim().is_empty() {
            fail!("inline assembly (`asm`) is not supported, except for an empty barrier");
        }
        self.text.expect(b',')?;
        let constraints: Vec<&str> = self.text.string()?.split(',').filter(|each| !each.starts_with('~')).collect();
        let arguments = self.arguments()?;
        self.call_attributes()?;
        self.builder.fence(Ordering::Relaxed);

        // Every constraint but a direct output has an argument.
        let is_direct_output = |constraint: &str| constraint.starts_with('=') && !constraint.contains('*');
        let given = || constraints.iter().enumerate().filter(|(_, each)| !is_direct_output(each)).zip(&arguments);
        let mut parts = Parts::new();
        for (output, constraint) in constraints.iter().enumerate().take_while(|(_, each)| each.starts_with('=')) {
            let tied = given().find(|((_, input), _)| input.parse() == Ok(output)).map(|(_, (input, _))| &input.parts);
            let place = given().find(|&((index, _), _)| index == output).map(|(_, (place, _))| &place.parts);
            match (tied.map(|parts| &parts[..]), place.map(|parts| &parts[..])) {
                (Some(input), None) => parts.extend_from_slice(input),
                (Some(&[input]), Some(&[address])) => self.builder.store(address, input, Access::default()),
                (None, Some(_)) => {}
                _ => fail!("inline assembly (`asm`) with the output `{constraint}` is not supported"),
            }
        }
        let mut declared = Vec::new();
        self.types.for_each_part(ty, |part| declared.push(part))?;
        if !parts.iter().map(|&part| self.builder.type_of(part)).eq(declared) {
            fail!("inline assembly (`asm`) whose outputs differ in type from its inputs is not supported");
        }
        Ok(Operand { ty, parts })
    }
}
