//! Takes measurements in turns, and prints them as Markdown.

/// Each contender's median over `rounds`. They take turns, so a noisy spell hits all alike.
pub fn medians<C>(contenders: &[C], rounds: usize, mut measure: impl FnMut(&C) -> f64) -> Vec<f64> {
    let mut samples = vec![Vec::new(); contenders.len()];
    for _ in 0..rounds {
        for (contender, samples) in contenders.iter().zip(&mut samples) {
            samples.push(measure(contender));
        }
    }
    let median = |mut samples: Vec<f64>| {
        samples.sort_by(f64::total_cmp);
        samples[rounds / 2]
    };
    samples.into_iter().map(median).collect()
}

/// Starts a table whose last column is the second contender's figure over the first's.
pub fn heading(corner: &str, names: &[&str]) {
    println!(
        "| {corner} | {} | {} ÷ {} |",
        names.join(" | "),
        names[1],
        names[0]
    );
    println!("|---|{}", "--:|".repeat(names.len() + 1));
}

/// Prints a row of a table with `width` contenders, of which the first have figures.
pub fn row(label: &str, width: usize, figures: &[f64]) {
    let cell = |index: usize| {
        figures
            .get(index)
            .map_or(String::new(), |figure| format!("{figure:.0}"))
    };
    let cells: Vec<_> = (0..width).map(cell).collect();
    println!(
        "| {label} | {} | {:.2} |",
        cells.join(" | "),
        figures[1] / figures[0]
    );
}

/// Whether the command line names this row, or names none.
pub fn wanted(label: &str) -> bool {
    let words: Vec<_> = std::env::args().skip(1).collect();
    words.is_empty() || words.iter().any(|word| label.contains(word.as_str()))
}
