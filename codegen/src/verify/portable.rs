//! Checks the operands and types of operations before selection.

use super::{Checked, Verifier, alignment, require};
use crate::ir::{AtomicOperator, Op, Opcode, Operand, Param, Stage};
use fascine_isa::{Type, sign_extend};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

type Types = SmallVec<[Type; 8]>;

impl Verifier<'_> {
    pub(super) fn portable_operation(&self, op: Op) -> Checked {
        use Opcode::*;
        let (function, address) = (self.function, self.address());
        let (opcode, access) = (function[op].opcode, function[op].access);
        match opcode {
            Switch => return self.switch(op),
            Entry | Call(_) | Return if self.stage == Stage::Lowered => return self.lowered_transfer(op),
            _ => {}
        }
        let (results, sources) = (self.types(function.results(op))?, self.types(function.sources(op))?);
        // Where any type will do, the first operand of that kind sets it.
        let result = results.first().copied().unwrap_or(Type::I32);
        let any = |index: usize| sources.get(index).copied().unwrap_or(Type::I32);
        let integer = |index: usize| Some(any(index)).filter(|ty| ty.is_int()).unwrap_or(Type::I32);
        let shape =
            |from: &[Type], to: &[Type]| same("operand", &sources, from).and_then(|()| same("result", &results, to));
        match opcode {
            Compute(operator) => {
                same("result", &results, &[result])?;
                require!(
                    operator.accepts(result, &sources),
                    "`{operator}` cannot give {result} from ({})",
                    list(&sources)
                );
            }
            Entry => shape(&[], &types_of(&function.signature.params))?,
            Return => shape(&types_of(&function.signature.results), &[])?,
            Call(signature) => {
                let signature = &function[signature];
                self.signature(signature)?;
                require!(sources.first() == Some(&address), "the callee must be an address");
                same("argument", &sources[1..], &types_of(&signature.params))?;
                same("result", &results, &types_of(&signature.results))?;
            }
            Phi => shape(&Types::from_elem(result, sources.len()), &[result])?,
            Copy => shape(&results, &results)?,
            Jump | Trap | Fence => shape(&[], &[])?,
            Branch | Assume => shape(&[Type::I1], &[])?,
            Cycles => shape(&[], &[Type::I64])?,
            StackSave => shape(&[], &[address])?,
            StackRestore | ComputedJump | VaStart => shape(&[address], &[])?,
            StackAllocate => shape(&[integer(0)], &[address]).and_then(|()| alignment(1 << access.align_log2))?,
            Load | VaArg => shape(&[address], &[result])?,
            Store => shape(&[address, any(1)], &[])?,
            MemCopy | MemMove => shape(&[address, address, integer(2)], &[])?,
            MemSet if self.stage == Stage::Portable => shape(&[address, Type::I8, integer(2)], &[])?,
            MemSet => shape(&[address, integer(1), integer(2)], &[])?,
            Atomic(operator) => {
                shape(&[address, result], &[result])?;
                let applies = match operator {
                    AtomicOperator::Exchange => true,
                    AtomicOperator::Nand => result.is_int(),
                    AtomicOperator::Apply(operator) => operator.accepts(result, &[result, result]),
                };
                require!(applies, "this operator cannot update a value of type {result}");
            }
            CompareSwap => {
                shape(&[address, result, result], &[result])?;
                require!(!result.is_float(), "only integers and pointers can be compared and swapped");
            }
            VaCopy => shape(&[address, address], &[])?,
            Switch | Machine(_) | Opcode::LoopEnd(_) => unreachable!("they have checks of their own"),
        }
        require!(opcode != VaStart || function.signature.named.is_some(), "the function has no unnamed arguments");
        if self.stage > Stage::Portable && !matches!(opcode, Compute(_) | Phi | Copy | Branch) {
            require!(!results.contains(&Type::I1) && !sources.contains(&Type::I1), "an i1 needs widening first");
        }
        if access.narrow != 0 || access.signed {
            let moved = if opcode == Store { any(1) } else { result };
            require!(self.stage > Stage::Portable, "there are no narrow accesses before legalisation");
            require!(opcode == Load || (opcode == Store && !access.signed), "only a load or a store can be narrow");
            let is_part = moved.is_int() && access.narrow.is_power_of_two() && u32::from(access.narrow) < moved.bytes();
            require!(is_part, "a narrow access cannot move {} bytes of {moved}", access.narrow);
        }
        Ok(())
    }

    fn types(&self, operands: &[Operand]) -> Result<Types, String> {
        let mut types = Types::new();
        for &operand in operands {
            let Operand::Value(value) = operand else { return Err("this operation takes only plain values".into()) };
            types.push(self.function.ty(value));
        }
        Ok(types)
    }

    fn switch(&self, op: Op) -> Checked {
        let function = self.function;
        let ([], &[Operand::Value(value), ref cases @ ..]) = (function.results(op), function.sources(op)) else {
            return Err("a switch takes a value and has no result".into());
        };
        let (ty, mut seen) = (function.ty(value), FxHashSet::default());
        require!(ty.is_int() && ty.bits() <= 64, "a switch takes an integer of at most 64 bits, not {ty}");
        require!(ty != Type::I1 || self.stage == Stage::Portable, "an i1 needs widening first");
        for &case in cases {
            let Operand::Imm(case) = case else { return Err("a case must be a number".into()) };
            require!(sign_extend(case as u128, ty.bits()) == case.into(), "case {case} is not a value of type {ty}");
            require!(seen.insert(case), "case {case} appears twice");
        }
        Ok(())
    }

    /// An `Entry`, `Call` or `Return` whose arguments and results are in their registers.
    fn lowered_transfer(&self, op: Op) -> Checked {
        let function = self.function;
        let (results, mut sources) = (function.results(op), function.sources(op));
        match function[op].opcode {
            Opcode::Call(_) => {
                same("operand", &self.types(sources.get(..1).unwrap_or_default())?, &[self.address()])?;
                sources = &sources[1..];
            }
            Opcode::Entry => same("operand", &self.types(sources)?, &[])?,
            _ => same("result", &self.types(results)?, &[])?,
        }
        self.indirect_operands(results)?;
        self.indirect_operands(sources)
    }
}

fn types_of(params: &[Param]) -> Types {
    params.iter().map(|param| param.ty).collect()
}

fn same(what: &str, found: &[Type], expected: &[Type]) -> Checked {
    let (count, wanted) = (found.len(), expected.len());
    require!(count == wanted, "the number of {what}s is {count}, not {wanted}");
    match found.iter().zip(expected).position(|(found, expected)| found != expected) {
        Some(index) => Err(format!("{what} {} has type {}, not {}", index + 1, found[index], expected[index])),
        None => Ok(()),
    }
}

fn list(types: &[Type]) -> String {
    types.iter().map(Type::to_string).collect::<Vec<_>>().join(", ")
}
