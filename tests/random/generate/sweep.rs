//! One loop that feeds every operator all pairs from a table of values.

use super::Generator;
use fascine::{Access, Condition, Data, Linkage, Operator, Type, Value};

const ENTRIES: u32 = 16;
const ENTRY_BYTES: u32 = 16;
/// The other type of a conversion, or of an amount.
const PARTNERS: [Type; 10] = {
    use Type::*;
    [Int(1), Int(8), Int(24), Int(32), Int(64), Int(100), Int(128), F32, F64, Ptr]
};

impl Generator<'_> {
    pub fn sweep(&mut self, ty: Type) {
        let (table, [body, done]) = (self.table_of(ty), self.blocks());
        let (counter, zero) = (self.b.variable(Type::I32), self.i32(0));
        self.b.set(counter, zero);
        self.b.jump(body);
        self.b.switch_to(body);
        let count = self.b.get(counter);
        for operator in [Operator::DivU, Operator::RemU] {
            let index = self.with_i32(operator, count, ENTRIES);
            let offset = self.with_i32(Operator::Mul, index, ENTRY_BYTES);
            let address = self.b.compute(Operator::Offset, &[table, offset]);
            self.values.push(self.b.load(ty, address, Access::default()));
        }
        for &(operator, _) in Operator::NAMES {
            for _ in 0..5 {
                let partner = if self.dice.one_in(4) { ty } else { self.dice.pick(&PARTNERS) };
                self.apply(operator, ty, partner).into_iter().for_each(|value| self.observe(value));
            }
        }
        let next = self.with_i32(Operator::Add, count, 1);
        self.b.set(counter, next);
        let again = self.with_i32(Operator::Compare(Condition::Ne), next, ENTRIES * ENTRIES);
        self.b.branch(again, body, done);
        self.b.switch_to(done);
    }

    /// The ends of the type's range and of its low half's, then values by chance.
    fn table_of(&mut self, ty: Type) -> Value {
        let (least, half) = (-1 << (ty.bits() - 1), 1i128 << (ty.bits() / 2));
        let edges = [0, 1, -1, least, !least, half, half - 1, half / 2, -half, -half / 2];
        let mut data = Data::zeroed((ENTRIES * ENTRY_BYTES).into(), 1).read_only();
        for index in 0..ENTRIES {
            let edge = edges.get(index as usize).filter(|_| !ty.is_float() || index < 5);
            let bits = edge.copied().unwrap_or_else(|| self.bits_of(ty));
            data.put_bytes((index * ENTRY_BYTES).into(), &bits.to_le_bytes());
        }
        let symbol = self.b.module().symbol("table");
        self.b.module().set_linkage(symbol, Linkage::Local);
        self.b.module().define_data(symbol, data).unwrap();
        self.b.address(symbol, 0)
    }
}
