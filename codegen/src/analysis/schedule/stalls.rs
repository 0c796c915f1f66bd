//! The estimate of a function's stalls on a core with packets.
//!
//! A packet stalls until the last of its inputs is ready. Results are followed along the layout, so into a block that is
//! fallen into, and from the end of a one-block loop round to its start. Caches and mispredicted branches are left out.

use super::packets::{Packet, PacketPart, packets};
use crate::analysis::Flow;
use crate::ir::Function;
use crate::machine::Estimate;
use crate::machine::{cells, lateness, read_latency};
use fascine_isa::Isa;

/// Weighs each packet by how often its block is expected to run in one call.
pub(crate) fn estimate(function: &Function, isa: &Isa) -> Estimate {
    let (flow, all) = (Flow::of(function, isa), packets(function, isa).collect::<Vec<_>>());
    let mut estimate = Estimate::default();
    for (packet, stall) in all.iter().zip(of_each(function, isa, &all)) {
        let frequency = f64::from(flow.frequencies[packet.block]);
        estimate += Estimate { packets: frequency, stalls: frequency * f64::from(stall) };
    }
    estimate
}

/// The cycles that each of a function's packets waits.
pub(crate) fn of_each(function: &Function, isa: &Isa, all: &[Packet]) -> Vec<u32> {
    let (mut stalls, mut previous) = (Vec::with_capacity(all.len()), None::<&Packet>);
    for run in all.chunk_by(|a, b| a.block == b.block) {
        let (block, last) = (run[0].block, &run[run.len() - 1]);
        let before = match &function[block].predecessors {
            from if from.contains(&block) => Some(last),
            from => previous.filter(|previous| from.contains(&previous.block)),
        };
        stalls.push(before.map_or(0, |before| stall(function, isa, before, &run[0])));
        stalls.extend(run.windows(2).map(|pair| stall(function, isa, &pair[0], &pair[1])));
        previous = Some(last);
    }
    stalls
}

/// No result takes so long that a packet could wait for any but the one before it.
fn stall(function: &Function, isa: &Isa, first: &Packet, second: &Packet) -> u32 {
    let wait = |producer: &PacketPart, reader: &PacketPart| {
        let result = cells(isa, *function.results(producer.op).first()?);
        let inputs = function.sources(reader.op).iter().enumerate().take(reader.row.inputs.len());
        let latency = |(input, _)| {
            read_latency(isa, Some(reader.row), input, producer.row.latency, producer.row.accumulates())
                + lateness(producer.row, 0, reader.row, input)
        };
        inputs
            .filter(|&(input, &source)| cells(isa, source).overlaps(result) && !reader.is_new(input))
            .map(latency)
            .max()
    };
    let waits = first.parts().flat_map(|producer| second.parts().filter_map(move |reader| wait(producer, reader)));
    waits.max().unwrap_or(0).saturating_sub(1)
}
