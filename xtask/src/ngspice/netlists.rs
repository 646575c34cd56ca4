//! Linear netlists of any size. `.tran` is the last statement of each.

/// A lossy 50 Ω line with a delay of 20 ns, in sections of three elements, under a raised cosine.
///
/// A pulse would keep its corners along the line, and SPICE would need minutes for three digits.
pub fn line(elements: usize) -> String {
    let sections = (elements / 3).max(2);
    let [r, l, c] = [5.0, 1e-6, 400e-12].map(|total| total / sections as f64);
    let mut text = String::from("RLC line\nV1 in 0 SIN(0.5 0.5 40Meg 0 0 -90)\nRs in n0 50\n");
    for k in 1..=sections {
        text += &format!("R{k} n{} m{k} {r:.4e}\n", k - 1);
        text += &format!("L{k} m{k} n{k} {l:.4e}\nC{k} n{k} 0 {c:.4e}\n");
    }
    let outputs = format!("v(n0) v(n{}) v(n{sections})", sections / 2);
    text + &format!("Rload n{sections} 0 75\n.save {outputs}\n.tran 0.1n 200n\n")
}

/// A square supply grid with a capacitor at each node, fed at a corner, under a pulsed load.
pub fn mesh(elements: usize) -> String {
    let side = (elements / 3).isqrt() + 1;
    let mut text = String::from("RC mesh\nV1 supply 0 1\nRs supply n0_0 0.1\n");
    for row in 0..side {
        for col in 0..side {
            text += &format!("C{row}_{col} n{row}_{col} 0 1p\n");
            if row > 0 {
                text += &format!("Rv{row}_{col} n{}_{col} n{row}_{col} 1\n", row - 1);
            }
            if col > 0 {
                text += &format!("Rh{row}_{col} n{row}_{} n{row}_{col} 1\n", col - 1);
            }
        }
    }
    let (middle, far) = (format!("n{0}_{0}", side / 2), format!("n{0}_{0}", side - 1));
    text + &format!(
        "I1 {middle} 0 PULSE(0 0.2 1n 1n 1n 4n 10n)\n.save v({middle}) v({far}) i(v1)\n.tran 0.1n 40n\n"
    )
}
