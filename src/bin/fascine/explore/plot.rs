//! The rows as an SVG plot of cycles against cost, with the Pareto front.

use super::Row;
use super::family::Family;
use std::fmt::Write;

const LEFT: f64 = 100.0;
const RIGHT: f64 = 690.0;
const TOP: f64 = 56.0;
const BOTTOM: f64 = 420.0;
const LABEL_HEIGHT: f64 = 14.0;
const STYLE: &str = "text{font:12px sans-serif;fill:#333}.grid{stroke:#e4e4e4}circle{fill:#999;fill-opacity:.7}\
    circle.front{fill:#c2410c;fill-opacity:1}path{fill:none;stroke:#c2410c;stroke-width:1.5}";

/// Round numbers that cover some values.
struct Axis {
    first: u64,
    step: u64,
    steps: u64,
}

impl Axis {
    fn covering(values: impl Iterator<Item = u64> + Clone) -> Axis {
        let (least, most) = (values.clone().min().unwrap_or(0), values.max().unwrap_or(0));
        let mut steps = (0..19).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_u64.pow(power)));
        let step = steps.find(|step| (most - least) / step < 7).unwrap_or(1);
        let first = least.saturating_sub(1) / step;
        Axis { first: first * step, step, steps: most / step + 1 - first }
    }

    fn ticks(&self) -> impl Iterator<Item = u64> {
        (0..=self.steps).map(|index| self.first + index * self.step)
    }

    fn place(&self, value: u64, from: f64, to: f64) -> f64 {
        (from + (to - from) * (value - self.first) as f64 / (self.steps * self.step) as f64).round()
    }
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace(char::is_control, " ")
}

pub fn svg(family: &Family, rows: &[Row]) -> String {
    let mut points: Vec<_> = rows.iter().filter_map(|row| Some((row.result.as_ref().ok()?, &row.values))).collect();
    points.sort_by_key(|(it, _)| (it.is_on_front, it.cost));
    let across = Axis::covering(points.iter().map(|(it, _)| it.cost));
    let up = Axis::covering(points.iter().map(|(it, _)| it.counts.cycles));
    let (x, y) = (|cost| across.place(cost, LEFT, RIGHT), |cycles| up.place(cycles, BOTTOM, TOP));
    let (cost_name, keys) = (escaped(family.cost_name()), escaped(&family.keys().collect::<Vec<_>>().join(", ")));

    let mut text = String::from("<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 760 480' width='760'>\n");
    let mut put = |element: std::fmt::Arguments| _ = writeln!(text, "{element}");
    put(format_args!("<style>{STYLE}</style>\n<rect width='760' height='480' fill='#fff'/>"));
    put(format_args!("<text x='{LEFT}' y='22' font-weight='bold'>Cycles against {cost_name}</text>"));
    put(format_args!("<text x='{LEFT}' y='40'>The line is the Pareto front. Its labels give {keys}.</text>"));
    put(format_args!("<text x='{}' y='464' text-anchor='middle'>{cost_name}</text>", (LEFT + RIGHT) / 2.0));
    put(format_args!("<text transform='translate(20 238) rotate(-90)' text-anchor='middle'>cycles</text>"));
    for (tick, x) in across.ticks().map(|tick| (tick, x(tick))) {
        put(format_args!("<line class='grid' x1='{x}' x2='{x}' y1='{TOP}' y2='{BOTTOM}'/>"));
        put(format_args!("<text x='{x}' y='{}' text-anchor='middle'>{tick}</text>", BOTTOM + 18.0));
    }
    for (tick, y) in up.ticks().map(|tick| (tick, y(tick))) {
        put(format_args!("<line class='grid' x1='{LEFT}' x2='{RIGHT}' y1='{y}' y2='{y}'/>"));
        put(format_args!("<text x='{}' y='{}' text-anchor='end'>{tick}</text>", LEFT - 8.0, y + 4.0));
    }
    let front = points.iter().filter(|(it, _)| it.is_on_front).map(|(it, _)| (x(it.cost), y(it.counts.cycles)));
    let step = |(index, (x, y))| if index == 0 { format!("M{x} {y}") } else { format!("H{x}V{y}") };
    put(format_args!("<path d='{}'/>", front.enumerate().map(step).collect::<String>()));
    let mut last_label = f64::MIN;
    for (measured, values) in &points {
        let (x, y, cycles) = (x(measured.cost), y(measured.counts.cycles), measured.counts.cycles);
        let settings: Vec<_> = family.keys().zip(*values).map(|(key, value)| format!("{key}={value}")).collect();
        let (class, title) = (if measured.is_on_front { " class='front'" } else { "" }, escaped(&settings.join(" ")));
        put(format_args!("<circle{class} cx='{x}' cy='{y}' r='4'><title>{title}: {cycles} cycles</title></circle>"));
        // Of labels that would overlap, the first is shown. Every point has its settings as a tooltip.
        if measured.is_on_front && y - last_label >= LABEL_HEIGHT {
            put(format_args!("<text x='{}' y='{}'>{}</text>", x + 7.0, y - 6.0, escaped(&values.join(", "))));
            last_label = y;
        }
    }
    text + "</svg>\n"
}
