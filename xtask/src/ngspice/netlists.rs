//! Linear netlists of any size. `.tran` is the last statement of each.

/// A lossy 50 Ω line of three elements a section, under a train of pulses for three times its delay.
pub fn line(elements: usize) -> String {
    let sections = elements / 3;
    let mut text = String::from("RLC line\nV1 in 0 PULSE(0 1 10n 20n 20n 80n 250n)\nRs in n0 50\n");
    for k in 1..=sections {
        text += &format!("R{k} n{} m{k} 10m\nL{k} m{k} n{k} 5n\nC{k} n{k} 0 2p\n", k - 1);
    }
    let (middle, delay) = (sections / 2, sections / 10);
    text + &format!(
        "Rload n{sections} 0 75\n.save v(n0) v(n{middle}) v(n{sections})\n.tran 1n {}n\n",
        3 * delay
    )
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
