//! `--sector`.

use super::{Desk, number};

#[test]
fn the_statistics_are_those_of_the_tables_rows() {
    let desk = Desk::new();
    let ran = desk.run(
        "ball.stl --freq 500MHz --phi 0:360:10 --sector -20:30 --sector 80:100,340:30 --sector 0:360",
        0,
    );
    assert!(ran.stdout.contains("median") && desk.text("ball-rcs/report.html").contains("Sectors"));
    let rows = desk.table("ball-rcs/rcs.csv");
    let mut levels: Vec<f64> =
        [34, 35, 0, 1, 2, 3].iter().map(|&row| number(&rows[row], "rcs_dbsm")).collect();
    levels.sort_by(f64::total_cmp);
    let mean = 10.0 * (levels.iter().map(|level| 10f64.powf(level / 10.0)).sum::<f64>() / 6.0).log10();
    let sectors = &desk.json("ball-rcs/summary.json")["sectors"];
    for sector in [&sectors[0], &sectors[2]] {
        let found = [&sector["mean_dbsm"], &sector["median_dbsm"], &sector["percentiles_dbsm"]["90"]]
            .map(|value| value.as_f64().unwrap());
        let expected = [mean, (levels[2] + levels[3]) / 2.0, (levels[4] + levels[5]) / 2.0];
        assert!(
            sector["directions"] == 6 && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6),
            "{sector}"
        );
    }
    assert_eq!(sectors[4]["directions"], 36);

    desk.run("ball.stl --freq 500MHz --theta 0:180:10 --phi 0 --sector 30:60", 0);
    assert_eq!(desk.json("ball-rcs/summary.json")["sectors"][0]["directions"], 4);
    for (sector, words) in
        [("100:120 --phi 0:90:1", "none of the observed"), ("30", "like -30:30"), ("0:10:1", "like -30:30")]
    {
        assert!(
            desk.run(&format!("ball.stl --freq 500MHz --sector {sector}"), 2).stderr.contains(words),
            "{sector}"
        );
    }
}
