//! The headline rows as an SVG bar chart.

use std::fmt::Write;

use crate::workloads::Row;

const LEFT: f64 = 200.0;
/// The length that stands for ripgrep's time.
const UNIT: f64 = 440.0;
const TOP: usize = 56;
const ROW: usize = 32;
const SERIES: [(&str, &str); 2] = [("bmg", "#2b6cb0"), ("bmg with bmgd", "#dd8a1a")];

pub fn draw(rows: &[Row]) -> String {
    let rows: Vec<_> = rows.iter().filter(|row| row.is_headline).collect();
    let (bottom, line) = (TOP + rows.len() * ROW, LEFT + UNIT);
    let mut svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="700" height="{}" font-family="sans-serif" font-size="12">
<rect width="100%" height="100%" fill="#fff"/>
<text x="12" y="20" font-size="14" font-weight="bold">Wall time as a share of ripgrep's (shorter is faster)</text>
<path d="M{line} {TOP}V{bottom}" stroke="#555" stroke-dasharray="4"/>
<text x="{line}" y="44" text-anchor="middle">ripgrep = 1</text>
"##,
        bottom + 8
    );
    for ((label, colour), x) in SERIES.into_iter().zip([LEFT, LEFT + 70.0]) {
        let _ = writeln!(svg, r#"<rect x="{x}" y="34" width="12" height="12" fill="{colour}"/>"#);
        let _ = writeln!(svg, r#"<text x="{}" y="44">{label}</text>"#, x + 16.0);
    }
    for (row, top) in rows.iter().zip((TOP..).step_by(ROW)) {
        let middle = top + if row.daemon.is_some() { 16 } else { 10 };
        let _ = writeln!(
            svg,
            r#"<text x="{}" y="{middle}" text-anchor="end">{}</text>"#,
            LEFT - 8.0,
            row.name
        );
        for ((ratio, (_, colour)), y) in
            [Some(row.direct), row.daemon].into_iter().zip(SERIES).zip([top, top + 13])
        {
            let Some(ratio) = ratio else { continue };
            let width = (ratio * UNIT).round();
            let _ = writeln!(
                svg,
                r#"<rect x="{LEFT}" y="{y}" width="{width}" height="12" fill="{colour}"/>"#
            );
            let _ = writeln!(
                svg,
                r#"<text x="{}" y="{}">{ratio:.2}</text>"#,
                LEFT + width + 4.0,
                y + 10
            );
        }
    }
    svg + "</svg>\n"
}
