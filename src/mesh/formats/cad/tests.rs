//! Tests of what is read from a CAD file without Gmsh: its damage, its unit and its names.

use proptest::prelude::*;

use super::bodies::Body;
use super::{CadFormat, iges, step};
use crate::testing::{mutations, seeded};

/// An assembly in feet with two instances of a product of two solids. The geometry is left out.
const ASSEMBLY: &str = r"ISO-10303-21;
HEADER; FILE_NAME('it''s; /* no comment'); ENDSEC;
DATA; /* #99; 'no string */
#1 = PRODUCT('A-1', 'N\X2\00FC\X0\se ''a''; b/c', '', (#9));
#2 = PRODUCT_DEFINITION_FORMATION('', '', #1);
#3 = PRODUCT_DEFINITION('design', '', #2, #9);
#9 = PRODUCT_CONTEXT('', $, '');
#4 = PRODUCT_DEFINITION_SHAPE('', '', #3);
#5 = SHAPE_DEFINITION_REPRESENTATION(#4, #6);
#6 = SHAPE_REPRESENTATION('', (), #10);
#7 = SHAPE_REPRESENTATION_RELATIONSHIP('', '', #6, #8);
#8 = ADVANCED_BREP_SHAPE_REPRESENTATION('', (#21, #20), #10);
#10 = (GEOMETRIC_REPRESENTATION_CONTEXT(3) GLOBAL_UNIT_ASSIGNED_CONTEXT((#11, #12)));
#11 = (NAMED_UNIT(*) PLANE_ANGLE_UNIT() SI_UNIT($, .RADIAN.));
#12 = (CONVERSION_BASED_UNIT('FOOT', #13) LENGTH_UNIT() NAMED_UNIT(*));
#13 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(30.48), #14);
#14 = (LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.CENTI., .METRE.));
#20 = MANIFOLD_SOLID_BREP('t\X\EDp \S\d \\', $);
#21 = MANIFOLD_SOLID_BREP('ba
se', $);
#30 = NEXT_ASSEMBLY_USAGE_OCCURRENCE('1', 'left', '', #3, #3, $);
#31 = NEXT_ASSEMBLY_USAGE_OCCURRENCE('2', '=>[0:1:1:2]', '', #3, #3, $);
ENDSEC;
END-ISO-10303-21;
";

fn solids(labels: &[&str]) -> Vec<Body> {
    labels.iter().map(|&label| Body { label: label.into(), is_solid: true, triangles: Vec::new() }).collect()
}

#[test]
fn a_step_file_gives_its_unit_and_its_names_and_gmsh_sees_none_of_them() {
    assert_eq!(CadFormat::of(ASSEMBLY), Some(CadFormat::Step));
    let file = step::checked(ASSEMBLY).unwrap();
    assert!((file.unit.unwrap() - 0.3048).abs() < 1e-15);
    assert!(
        file.text.contains("PRODUCT('name1', 'name1', 'name1', (#9))") && !file.text.contains(['\\', '"'])
    );

    assert!(file.text.contains("PRODUCT('name20'") && !file.text.contains("(#21, #20)"));

    let names = file.names.unwrap();
    let [base, tip] = ["Shapes/name30/name1//name21", "Shapes/name31/name1//name20"];
    let product = "Nüse 'a'; b/c";
    assert_eq!(names.of_label(base), ["base", product, "left"]);
    assert_eq!(names.of_label(tip), [r"típ ä \", product]);
    assert_eq!(names.warning(&solids(&[base, tip])), None);
    assert!(names.warning(&solids(&[tip])).unwrap().contains("`base`"));
}

#[test]
fn a_damaged_step_file_is_refused() {
    let cut = |at: &str| &ASSEMBLY[..ASSEMBLY.find(at).unwrap()];
    let without_entity = ASSEMBLY.replace("#14 =", "#15 =");
    for (text, words) in
        [(cut("#30"), "truncated"), (cut("left"), "inside a string"), (&without_entity, "#14")]
    {
        let message = step::checked(text).err().unwrap();
        assert!(message.contains(words), "{message}");
    }
}

fn iges_file(global: &str, parameter_lines: usize) -> String {
    let line = |data: &str, section: char, number: usize| format!("{data:72}{section}{number:7}\n");
    let mut lines = vec![line("", 'S', 1)];
    lines.extend(
        global.as_bytes().chunks(72).zip(1..).map(|(data, at)| line(str::from_utf8(data).unwrap(), 'G', at)),
    );
    lines.extend((1..=parameter_lines).map(|at| line("116,0.,0.,0.;", 'P', at)));
    lines.concat() + &line("S      1G      2D      0P      2", 'T', 1)
}

#[test]
fn an_iges_file_gives_its_unit_and_is_refused_if_lines_are_missing() {
    for (global, unit) in [
        ("1H,,1H;,4Ha,,b,38Ha name, with commas, that fills a line,1Hx,1Hy,32,38,6,308,15,,1.,6,1HM;", 1.0),
        (",,,,,,32,38,6,308,15,,1.,1,2HIN;", 0.0254),
        ("1H//1H;/1H///////////1./4/2HFT;", 0.3048),
    ] {
        let text = iges_file(global, 2);
        assert_eq!(CadFormat::of(&text), Some(CadFormat::Iges));
        assert_eq!(iges::checked(&text).unwrap().unit, Some(unit), "{global}");
    }
    assert!(iges::checked(&iges_file("", 1)).err().unwrap().contains("has 1 lines, and should have 2"));
    assert!(iges::checked(&iges_file("", 2)[..200]).err().unwrap().contains("truncated"));
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_corrupt_step_file_is_refused_or_gives_a_copy_that_is_whole(file in mutations(ASSEMBLY.into())) {
        if let Ok(file) = step::checked(&crate::text::decode(&file)) {
            prop_assert!(file.text.contains("END-ISO-10303-21"));
        }
    }
}
