//! Reads a semantic expression: C's operators with C's precedence, and every other operator as a function.
//!
//! A number has no type of its own, and takes that of the operands beside it.

use super::Operand;
use crate::expr::constant;
use crate::{Expr, Operator, Type, nearest, sign_extend};

/// This also bounds the depth of every recursion over the tree.
const MOST_TOKENS: usize = 400;

/// From the loosest binding to the tightest.
const INFIX: &[&[(&str, Operator)]] = &[
    &[("|", Operator::Or)],
    &[("^", Operator::Xor)],
    &[("&", Operator::And)],
    &[("<<", Operator::Shl), (">>", Operator::Shr), (">>>", Operator::ShrU)],
    &[("+", Operator::Add), ("-", Operator::Sub)],
    &[("*", Operator::Mul)],
];

enum Term {
    Typed(Expr),
    Integer(i128),
    Fraction(f64),
}

struct Reader<'a> {
    /// The next is last.
    tokens: Vec<&'a str>,
    operands: &'a [Operand],
}

pub(super) fn read(text: &str, operands: &[Operand]) -> Result<Expr, String> {
    let mut reader = Reader { tokens: tokens(text)?, operands };
    let term = reader.infix(0)?;
    reader.expect(None)?;
    term.typed(Type::I32)
}

fn tokens(text: &str) -> Result<Vec<&str>, String> {
    let in_word = |letter: char| letter.is_alphanumeric() || matches!(letter, '_' | '.');
    let (mut tokens, mut rest) = (Vec::new(), text.trim());
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '<' | '>' => rest.find(|letter| letter != first),
            _ if in_word(first) => rest.find(|letter| !in_word(letter)),
            _ => Some(first.len_utf8()),
        };
        let (token, after) = rest.split_at(length.unwrap_or(rest.len()));
        tokens.push(token);
        rest = after.trim_start();
        if tokens.len() > MOST_TOKENS {
            return Err(format!("an expression has at most {MOST_TOKENS} words and signs"));
        }
    }
    tokens.reverse();
    Ok(tokens)
}

impl Reader<'_> {
    fn eat(&mut self, wanted: &str) -> bool {
        self.tokens.pop_if(|token| *token == wanted).is_some()
    }

    fn expect(&mut self, wanted: Option<&str>) -> Result<(), String> {
        let shown = |token: Option<&str>| token.map_or("the end".to_owned(), |token| format!("`{token}`"));
        match self.tokens.pop() {
            found if found == wanted => Ok(()),
            found @ Some("<" | ">" | "=" | "!" | "?" | "/" | "%") => Err(format!(
                "{} is no operator here: write a function, such as `lt`, `ltu`, `eq`, `select` or `div`",
                shown(found)
            )),
            found => Err(format!("expected {}, found {}", shown(wanted), shown(found))),
        }
    }

    /// Reads operators from one level of [`INFIX`] on.
    fn infix(&mut self, least: usize) -> Result<Term, String> {
        let mut term = self.primary()?;
        let signs =
            || (least..).zip(&INFIX[least..]).flat_map(|(level, signs)| signs.iter().map(move |it| (level, it)));
        while let Some((level, &(_, operator))) = signs().find(|(_, (sign, _))| self.eat(sign)) {
            term = applied(operator, None, vec![term, self.infix(level + 1)?])?;
        }
        Ok(term)
    }

    fn primary(&mut self) -> Result<Term, String> {
        match self.tokens.pop().ok_or("expected an operand, found the end")? {
            "(" => self.infix(0).and_then(|term| self.expect(Some(")")).map(|()| term)),
            "~" => applied(Operator::Xor, None, vec![self.primary()?, Term::Integer(-1)]),
            "-" => match self.primary()? {
                Term::Fraction(number) => Ok(Term::Fraction(-number)),
                term if term.ty().is_some_and(Type::is_float) => applied(Operator::FNeg, None, vec![term]),
                term => applied(Operator::Sub, None, vec![Term::Integer(0), term]),
            },
            word if word.starts_with(|first: char| first.is_ascii_digit()) => number(word),
            word if !word.starts_with(char::is_alphabetic) => Err(format!("expected an operand, found `{word}`")),
            word if self.eat("(") => self.call(word),
            word => {
                let found = (0..).zip(self.operands).find(|(_, operand)| operand.name == word);
                let (index, operand) = found.ok_or_else(|| format!("`{word}` is not one of the operands"))?;
                Ok(Term::Typed(Expr::Input(index, operand.ty)))
            }
        }
    }

    fn call(&mut self, word: &str) -> Result<Term, String> {
        let (name, suffix) = word.split_once('.').map_or((word, None), |(name, suffix)| (name, Some(suffix)));
        let operator = Operator::named(name).ok_or_else(|| {
            let nearest = nearest(name, Operator::NAMES.iter().map(|known| known.1)).unwrap_or_default();
            format!("unknown function `{name}`; did you mean `{nearest}`?")
        })?;
        let mut arguments = vec![self.infix(0)?];
        while self.eat(",") {
            arguments.push(self.infix(0)?);
        }
        self.expect(Some(")"))?;
        applied(operator, suffix.map(type_named).transpose()?, arguments)
    }
}

fn number(word: &str) -> Result<Term, String> {
    let integer = word.strip_prefix("0x").map_or_else(|| word.parse(), |digits| u64::from_str_radix(digits, 16));
    let fraction = || word.parse().ok().filter(|_| word.contains('.')).map(Term::Fraction);
    let number = integer.ok().map(|integer| Term::Integer(integer.into())).or_else(fraction);
    number.ok_or_else(|| format!("`{word}` is not a number of at most 64 bits"))
}

fn type_named(name: &str) -> Result<Type, String> {
    let integer = || Type::int(name.strip_prefix('i')?.parse().ok().filter(|&bits| bits <= 64)?);
    let float = [("f32", Type::F32), ("f64", Type::F64)].into_iter().find(|known| known.0 == name);
    float.map(|known| known.1).or_else(integer).ok_or_else(|| format!("a type is i1 to i64, f32 or f64, not `{name}`"))
}

/// `result` is the type that a conversion names.
fn applied(operator: Operator, result: Option<Type>, terms: Vec<Term>) -> Result<Term, String> {
    use Operator::*;
    if let (Add | Sub | Mul | And | Or | Xor | Shl, &[Term::Integer(a), Term::Integer(b)]) = (operator, &terms[..]) {
        let folded = operator.evaluate(Type::I128, Type::I128, [a as u128, b as u128, 0]).unwrap_or_default();
        return Ok(Term::Integer(sign_extend(folded, 128)));
    }
    let stands_apart = |index| matches!((operator, index), (Select, 0) | (Shl | Shr | ShrU | RotateLeft, 1));
    let mut peers = terms.iter().enumerate().filter(|&(index, _)| !stands_apart(index));
    let common = peers.find_map(|(_, term)| term.ty()).or(result.filter(|_| operator == Select)).unwrap_or(Type::I32);
    let typed = |(index, term): (usize, Term)| term.typed(if stands_apart(index) { Type::I32 } else { common });
    let operands: Vec<Expr> = terms.into_iter().enumerate().map(typed).collect::<Result<_, _>>()?;
    let operator = match operator {
        Add if common.is_float() => FAdd,
        Sub if common.is_float() => FSub,
        Mul if common.is_float() => FMul,
        other => other,
    };
    let types: Vec<Type> = operands.iter().map(Expr::ty).collect();
    let listed = types.iter().map(Type::to_string).collect::<Vec<_>>().join(", ");
    match result.or_else(|| operator.implied_type(&types)) {
        Some(ty) if ty.bits() <= 64 && operator.accepts(ty, &types) => {
            Ok(Term::Typed(Expr::Apply(operator, ty, operands)))
        }
        None if types.len() == 1 && operator != Select => {
            Err(format!("`{operator}` needs its result's type, as in `{operator}.i64(…)`"))
        }
        _ => Err(format!(
            "`{operator}` cannot take ({listed}){}",
            result.map(|ty| format!(" to {ty}")).unwrap_or_default()
        )),
    }
}

impl Term {
    fn ty(&self) -> Option<Type> {
        if let Term::Typed(tree) = self { Some(tree.ty()) } else { None }
    }

    /// The tree, with this type if it is a number.
    fn typed(self, ty: Type) -> Result<Expr, String> {
        match (self, ty) {
            (Term::Typed(tree), _) => Ok(tree),
            (Term::Integer(number), Type::F32 | Type::F64) => Term::Fraction(number as f64).typed(ty),
            (Term::Integer(number), _) if (-1 << (ty.bits() - 1)..1 << ty.bits()).contains(&number) => {
                Ok(constant(number as i64, ty))
            }
            (Term::Fraction(number), Type::F32) => Ok(Expr::Const((number as f32).to_bits().into(), ty)),
            (Term::Fraction(number), Type::F64) => Ok(Expr::Const(number.to_bits(), ty)),
            (Term::Integer(number), _) => Err(format!("{number} does not fit {ty}")),
            (Term::Fraction(number), _) => Err(format!("{number} does not fit {ty}")),
        }
    }
}
