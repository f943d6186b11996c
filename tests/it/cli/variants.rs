//! `efie-solve plot` of two variants of a target.

use super::Desk;

#[test]
fn the_change_from_one_variant_to_another_has_its_sign() {
    let desk = Desk::new();
    // A small sphere's RCS grows as the sixth power of its radius, in every direction.
    let expected = 60.0 * 0.5f64.log10();
    let solve = "ball.stl --freq 3MHz --monostatic --phi 0:350:10 --sector -30:30";
    desk.run(&format!("{solve} -o large"), 0);
    desk.run(&format!("{solve} --scale 0.5 -o small"), 0);
    let text = desk.run_with("plot large small --label today --label", &["half <size>"], 0).stdout;
    assert!(
        text.contains("from today to half <size>")
            && text.contains("sector -30:30, V at 3 MHz: mean -18.06 dB"),
        "{text}"
    );
    assert!(
        text.contains("so half <size> is lower")
            && desk.text("overlay.svg").contains("half &lt;size&gt; less today")
    );

    let report = desk.run("plot small large --sector 100:120 --pol h --json", 0).stdout;
    let report: serde_json::Value = serde_json::from_str(&report).unwrap();
    let sectors = &report["change"]["sectors"];
    assert_eq!([&sectors[0]["sector"], &sectors[1]["sector"]], ["all", "100:120"]);
    for change in [&report["differences"][0], &sectors[0], &sectors[1]]
        .map(|own| own["mean_change_db"].as_f64().unwrap())
    {
        assert!((change + expected).abs() < 0.01, "{change}");
    }
    assert!(desk.run("plot small large --sector 1:2", 2).stderr.contains("none of the directions"));
    assert!(desk.run("plot small --label a --label b", 2).stderr.contains("more labels"));
}
