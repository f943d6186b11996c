//! `efie-solve export`, and Feko's files as input. SciPy and xarray read the MATLAB and NetCDF files back in the Python package's tests.

use std::f64::consts::PI;

use super::{Desk, number};

/// The header lines and the rows of numbers of each block of an .ffe file.
fn blocks(text: &str) -> Vec<(String, Vec<Vec<f64>>)> {
    let block = |block: &str| {
        let (header, rows): (Vec<&str>, Vec<&str>) =
            block.lines().partition(|line| line.starts_with(['#', '*']));
        (
            header.join("\n"),
            rows.iter()
                .map(|row| row.split_whitespace().map(|word| word.parse().unwrap()).collect())
                .collect(),
        )
    };
    text.split("\n\n").skip(1).map(block).collect()
}

#[test]
fn an_ffe_file_has_fekos_blocks_with_the_tables_values() {
    let desk = Desk::new();
    for (wave, count, samples) in [("--incident 60,10", 4, 6), ("--monostatic", 24, 1)] {
        desk.run(
            &format!("ball.stl --freq 100MHz,200MHz --theta 30,70 --phi 0,50,100 --translate 0.1,0,0 {wave}"),
            0,
        );
        desk.run("export ball-rcs --to ffe", 0);
        let (text, table) = (desk.text("ball.ffe"), desk.table("ball-rcs/rcs.csv"));
        assert!(text.starts_with("##File Type: Far Field\n##File Format: "));
        let blocks = blocks(&text);
        assert!(blocks.len() == count && blocks.iter().all(|block| block.1.len() == samples));
        // θ varies fastest.
        assert_eq!(blocks.iter().flat_map(|block| &block.1).nth(1).unwrap()[..2], [70.0, 0.0]);
        for row in &table {
            let frequency = format!("#Frequency:   {}.0", &row["freq_hz"][..1]);
            let incident =
                format!("#Incident Wave Direction: ({}, {})", row["theta_inc_deg"], row["phi_inc_deg"]);
            let eta = if row["pol"] == "V" { "eta180" } else { "eta90" };
            let (_, rows) = blocks
                .iter()
                .find(|block| [&frequency[..], &incident, eta].iter().all(|line| block.0.contains(line)))
                .unwrap();
            let own = rows
                .iter()
                .find(|own| own[..2] == [number(row, "theta_deg"), number(row, "phi_deg")])
                .unwrap();
            let field = ["e_theta_re", "e_theta_im", "e_phi_re", "e_phi_im"].map(|key| number(row, key));
            assert!(
                field.iter().zip(&own[2..]).all(|(ours, theirs)| (ours - theirs).abs() <= 1e-10 * ours.abs())
            );
            let co_polar = own[if row["pol"] == "V" { 6 } else { 7 }];
            assert!((10.0 * co_polar.log10() - number(row, "rcs_dbsm")).abs() < 1e-7);
        }
        let overlay: serde_json::Value =
            serde_json::from_str(&desk.run("plot ball-rcs ball.ffe --json", 0).stdout).unwrap();
        let differences = overlay["differences"].as_array().unwrap();
        assert!(
            differences.len() == 8
                && differences.iter().all(|own| own["mean_db_difference"].as_f64().unwrap() < 1e-7)
        );
    }
}

/// A monostatic sweep of one scatterer at x = 0.5 m, for a horizontal wave of 2 V/m, laid out as Feko does.
fn of_feko() -> String {
    let mut text =
        "##File Type: Far Field\r\n##File Format: 8\r\n##Source: point\r\n** File exported by a solver\r\n"
            .to_owned();
    for frequency in (0..16).map(|step| 1e9 + 5e7 * f64::from(step)) {
        let (sin, cos) = (2.0 * PI * frequency / crate::support::LIGHT_SPEED).sin_cos();
        text += &format!(
            "\r\n#Configuration Name: StandardConfiguration1\r\n#Request Name: FarField1\r\n#Frequency:   {frequency:.8E}\r\n\
             #Coordinate System: Spherical\r\n#No. of Theta Samples: 1\r\n#No. of Phi Samples: 1\r\n#Result Type: RCS\r\n\
             #Incident Wave Direction: (  9.0E+01,   0.0E+00)\r\n#No. of Header Lines: 1\r\n\
             #  \"Theta\" \"Phi\" \"Re(Etheta)\" \"Im(Etheta)\" \"Re(Ephi)\" \"Im(Ephi)\" \"RCS(Theta)\" \"RCS(Phi)\" \"RCS(Total)\"\r\n   \
             9.0E+01 0.0E+00 0.0E+00 0.0E+00 {:.8E} {:.8E} 0.0E+00 {rcs:.8E} {rcs:.8E}\r\n",
            2.0 * cos,
            2.0 * sin,
            rcs = 4.0 * PI
        );
    }
    text
}

#[test]
fn fekos_own_file_is_plotted_and_imaged() {
    let desk = Desk::new();
    desk.write("point.ffe", of_feko());
    let rows = efie_solve::io::read_rcs(desk.path("point.ffe")).unwrap();
    assert!(rows.len() == 16 && rows.iter().all(|row| row.polarization == Some(efie_solve::Polarization::H)));
    assert!(rows.iter().all(|row| (row.dbsm - 10.0 * (4.0 * PI).log10()).abs() < 1e-6));
    desk.run("image point.ffe", 0);
    let profile = desk.table("point-image/profile.csv");
    let level =
        |row: &&super::Row| row.iter().find(|cell| cell.0.contains("db")).unwrap().1.parse::<f64>().unwrap();
    let peak = profile.iter().max_by(|a, b| level(a).total_cmp(&level(b))).unwrap();
    assert!((number(peak, "range_m").abs() - 0.5).abs() < 0.05, "{peak:?}");

    let whole = of_feko();
    for (text, words) in [
        (whole[..whole.len() - 100].into(), "truncated"),
        (whole.replace("Type: RCS", "Type: Gain"), "not an RCS"),
    ] {
        desk.write("bad.ffe", text);
        assert!(desk.run("plot bad.ffe", 2).stderr.contains(words), "{words}");
    }
}

#[test]
fn every_releases_folders_are_exported_and_what_cannot_be_is_refused() {
    let desk = Desk::new();
    for folder in [
        "1/fin-rcs",
        "1/old",
        "5e06495/accuracy",
        "5e06495/adaptive",
        "5e06495/materials",
        "5e06495/monostatic",
    ] {
        let stored = format!("{}/tests/stored/{folder}", env!("CARGO_MANIFEST_DIR"));
        ["out.mat", "out.nc", "out.ffe"]
            .iter()
            .for_each(|name| drop(desk.run_with("export -o", &[name, &stored], 0)));
        let [ours, theirs] =
            [desk.path("out.ffe"), stored.into()].map(|path| efie_solve::io::read_rcs(path).unwrap().len());
        assert_eq!(ours, theirs, "{folder}");
    }
    desk.run("ball.stl --freq 100MHz --dipole 1,0,0,0,0,1 -o antenna", 0);
    desk.run("ball.stl --freq 100MHz", 0);
    desk.write("ball.mat", "mine");
    for (arguments, words) in [
        ("antenna --to mat", "dipole"),
        ("ball-rcs", "--to"),
        ("ball-rcs --to mat", "move it"),
        ("ball-rcs --to mat -o ball.nc", "different formats"),
        ("ball-rcs --to ffe -o ball-rcs/rcs.csv", "name another file"),
    ] {
        assert!(desk.run(&format!("export {arguments}"), 2).stderr.contains(words), "{arguments}");
    }
}
